"""UN IGME's loess method of 2012, and its bootstrap (Alkema and New, 2012, Text S1)."""
