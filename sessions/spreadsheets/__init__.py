"""Reading CSV files and workbooks as grids of text, and the lists that people keep in them. No Django."""
