"""Simulated viewers, and the tablets and display that they use. Nothing here knows of Django."""
