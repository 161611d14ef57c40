"""Registration as counts of deaths, which in a small area are few and sometimes none."""
