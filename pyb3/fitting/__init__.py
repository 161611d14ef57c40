"""What every indicator shares: splines, hyperparameters, sampling, and the account of a run."""
