"""Running a solver over a set, and the campaign that computes the baselines."""
