"""The pages of tablets and displays."""
