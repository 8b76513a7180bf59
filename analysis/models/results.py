"""Results as the workers stored them."""
