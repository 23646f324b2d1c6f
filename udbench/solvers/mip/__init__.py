"""The reference solver: the paper's formulations as Pyomo models, and the process in which a MIP solver gets them."""
