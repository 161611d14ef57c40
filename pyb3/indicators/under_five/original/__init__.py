"""B3 through the model.txt of UN IGME's original R code, in the place of our own files."""
