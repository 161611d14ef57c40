"""Draws to draws: adjustments, deaths, aggregates and progress."""
