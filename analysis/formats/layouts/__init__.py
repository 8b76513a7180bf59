"""The ways in which a table can lay out its votes."""
