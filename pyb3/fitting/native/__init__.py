"""The collapsed Gibbs sampler of the global runs. docs/native-sampler.md describes a sweep."""
