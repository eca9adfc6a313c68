"""The machine: threads, memory, disk, the terminal, and what is installed."""
