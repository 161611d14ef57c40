"""The provinces of a nation: fitted together, around its curve, and adding up to it."""
