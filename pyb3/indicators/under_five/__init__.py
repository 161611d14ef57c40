"""The Bayesian B-spline bias-reduction model of Alkema and New (2014)."""
