"""The pages of a whole study."""
