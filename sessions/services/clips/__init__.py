"""Giving a study's scenes and stimuli their clips, by upload or by recipe."""
