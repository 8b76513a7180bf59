"""What a tape shows and when, and its exports for labs with their own player."""
