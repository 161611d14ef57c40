"""The nodes, basis and hyperparameters of UN IGME's original R code for B3, in our terms."""
