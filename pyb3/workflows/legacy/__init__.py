"""`legacy import`, `run` and `check`: taking over from UN IGME's own R code."""
