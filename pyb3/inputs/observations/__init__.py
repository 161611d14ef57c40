"""Observations of mortality, in UN IGME's layouts and our own."""
