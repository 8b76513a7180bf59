"""Viewers: enrolling, seating, testing, replacing and erasing them."""
