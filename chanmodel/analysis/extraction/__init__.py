"""Paths from measured frequency responses, by CLEAN and SAGE."""
