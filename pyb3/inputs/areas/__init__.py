"""Which area a code or a name stands for, within a table and between tables."""
