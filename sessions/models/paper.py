"""Paper sheets as operators keyed them."""
