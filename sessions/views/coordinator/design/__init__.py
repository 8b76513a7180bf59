"""The coordinator's pages for making and changing a design."""
