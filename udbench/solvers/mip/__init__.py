"""The reference solver: Pyomo models, and the process that solves them."""
