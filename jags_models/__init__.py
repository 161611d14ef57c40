"""The JAGS model files, as package data. README.md describes their data and nodes."""
