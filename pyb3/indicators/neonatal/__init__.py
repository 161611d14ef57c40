"""Neonatal mortality as a share of under-five mortality, after Alexander and Alkema (2018)."""
