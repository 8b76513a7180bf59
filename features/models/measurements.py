"""What was measured on clips."""
