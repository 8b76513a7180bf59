"""Storing votes, deciding which count, and handing them to the analysis."""
