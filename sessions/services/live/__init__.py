"""Opening and running a session, and what its console shows."""
