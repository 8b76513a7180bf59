"""A study's design, its log, and the accounts that work on it."""
