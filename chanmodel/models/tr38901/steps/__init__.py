"""The twelve steps of clause 7.5 on plain arrays. Start at ``procedure``."""
