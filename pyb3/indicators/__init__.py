"""One folder for each indicator: its design, its fit, and its step in a run."""
