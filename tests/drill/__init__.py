"""The drill: rooms vote while everything that can fail does. docs/reliability.md describes it."""
