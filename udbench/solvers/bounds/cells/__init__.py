"""The bound from cells: a Lagrangian relaxation of "all bidders see the same prices".

Each item's range of prices is cut into cells. Every bidder picks its own cell for each item and is charged a multiplier
for it, which the item collects. Whatever the multipliers are, the sum of all bidders' and all items' best choices is an
upper bound. "The rules" in docs/certificates.md has that sum, and "Cells" in docs/engine.md the algorithm.

From the top down:

- `prover` cools the relaxation in `root` again and again, and `branching` and `splitting` grow a tree from it.
- `relaxation` holds the multipliers. In each stage of a cooling, `sweep` improves them, `slack` computes their bound in
  integers, and `refining` splits and merges cells.
- `rounding` makes prices of the result, and `coarsening` and `writing` make a proof of it.
- `edges` and `layout` have the arrays of the kernels, `units` their unit, and `tuning` the constants.
"""
