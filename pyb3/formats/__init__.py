"""Bytes to values, with no demography: archives, encodings, tables and R's files."""
