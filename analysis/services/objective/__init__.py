"""Measuring a study's clips, and setting the measures against its scores."""
