"""The output folders of UN IGME's own R code, read."""
