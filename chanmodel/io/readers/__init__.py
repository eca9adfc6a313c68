"""Other people's measurements and traces, a module for each kind of file."""
