"""The ratio of male to female mortality, after Alkema et al. (2014)."""
