"""Booking sessions, and reading the bookings back."""
