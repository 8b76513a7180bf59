"""Clips, what is measured on them, and background jobs. Knows nothing of studies."""
