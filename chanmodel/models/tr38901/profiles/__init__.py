"""The link-level profiles: clustered and tapped delay lines (TR 38.901, clause 7.7)."""
