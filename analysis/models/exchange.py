"""Imports, bundles and API tokens."""
