"""The bound from the envy between bidders: a linear program, solved on a working set of purchases and arcs."""
