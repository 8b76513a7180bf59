"""Keeping a study's results current, and its report."""
