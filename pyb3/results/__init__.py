"""The saved run, and what is made from it."""
