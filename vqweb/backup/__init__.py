"""Everything stored, in one ZIP file that either database can load."""
