"""Values to checked tables."""
