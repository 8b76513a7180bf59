"""Studies, people, tapes, live sessions and votes."""
