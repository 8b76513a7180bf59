"""Voting on paper: printing the sheets, and keying them."""
