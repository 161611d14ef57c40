"""Mortality at ages 5-14."""
