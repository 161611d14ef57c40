"""Out-of-sample validation, after section 3.6 of Alkema and New (2014)."""
