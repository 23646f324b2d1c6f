"""Running a solver over a set, and comparing runs."""
