"""Summary birth histories: mortality from the children that women have borne and lost."""
