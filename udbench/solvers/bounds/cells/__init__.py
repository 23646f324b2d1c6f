"""The bound from cells: a Lagrangian relaxation of "all bidders see the same prices".

Each item's range of prices is cut into cells. Every bidder picks its own cell for each item and is charged a multiplier
for it, which the item collects. Whatever the multipliers are, the sum of all bidders' and all items' best choices is an
upper bound. "The rules" in docs/certificates.md has that sum, and "Cells" in docs/engine.md the algorithm.

These are the words that the modules use:

- An **edge** is a valuation that has multipliers: one for each of its **entries**, which stand for its item's cells.
  A bidder's lower valuations may have none, and are then covered by its **fallback**.
- A bidder's **choice** is a purchase with a cell for each of its items. Its **worth** is what it pays, less the
  multipliers of those cells. A bidder **idles** if it buys on none of its edges: nothing, or its fallback.
- A bidder's or an item's **term** in the bound is the worth of its best choice. A choice's **slack** is how much less
  it is worth than that.
- To find good multipliers, each max is smoothed into a soft max at some **temperature**, and each choice then has a
  **chance**. A cell's **belief** is the sum of its multipliers, and its chance goes by exp(belief / temperature).
- A **sweep** improves every multiplier once. A **stage** is some sweeps at one temperature, and ends in a **snapshot**:
  multipliers in integers, with their bound. A **cooling** is a run of stages at falling temperatures.
- A **tilt** is a random change of the beliefs, which leads to other prices for the search to start from.

To learn the method, read `edges`, `layout`, `slack` and `sweep` first. From the top down:

- `prover` cools the relaxation in `root` again and again, and `branching` and `splitting` grow a tree from it.
- `relaxation` holds the multipliers. In each stage of a cooling, `sweep` improves them, `slack` computes their bound in
  integers, and `refining` splits and merges cells.
- `rounding` makes prices of the result, and `coarsening` and `writing` make a proof of it.
- `edges` and `layout` have the arrays of the kernels, `units` their unit, `soft_max` the smoothing, and `tuning` the
  constants.
"""
