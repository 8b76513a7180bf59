"""The pages of one lab."""
