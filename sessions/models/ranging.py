"""Expert ranging runs."""
