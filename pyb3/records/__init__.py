"""Raw records to observations: registration counts and full birth histories."""
