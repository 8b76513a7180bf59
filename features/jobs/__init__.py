"""Asking for, running and recovering background work."""
