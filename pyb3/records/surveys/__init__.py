"""What all files of survey records share: their variables, sample design and dates."""
