"""The tables that go with observations: births, regions, crises, HIV and life tables."""
