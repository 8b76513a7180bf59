"""Imports, exports, offline labs and API tokens."""
