"""Finished estimates, ours or published."""
