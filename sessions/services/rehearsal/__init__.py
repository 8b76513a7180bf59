"""Simulated viewers sit a throw-away copy of a study, through the routes that real tablets and displays use."""
