"""The figures, tables and downloads of expert ranging."""
