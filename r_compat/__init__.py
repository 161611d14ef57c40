"""Interfaces for people who come from R, and adapters that call R through rpy2."""
