"""The asynchronous front of the server. It does all the waiting for clients, so that Django's threads do none."""
