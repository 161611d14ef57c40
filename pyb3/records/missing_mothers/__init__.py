"""The correction of birth histories for the children of mothers who have died of AIDS."""
