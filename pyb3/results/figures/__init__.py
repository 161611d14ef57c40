"""The figures of the papers, and others for a modeller, from what a run holds."""
