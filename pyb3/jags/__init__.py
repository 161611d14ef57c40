"""The bridge to JAGS. It alone imports pyjags, and it knows nothing of mortality."""
