"""A scenario's table: its laws, and how it is read, checked and written."""
