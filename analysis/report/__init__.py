"""Results in words, figures and tables: the sections of the dashboard and of the report. No Django."""
