"""From checked inputs to a finished run, one indicator after another."""
