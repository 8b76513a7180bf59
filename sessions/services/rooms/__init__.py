"""Viewing rooms, and the tablets and displays in them."""
