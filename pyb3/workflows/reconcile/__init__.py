"""Recovering the settings behind published estimates."""
