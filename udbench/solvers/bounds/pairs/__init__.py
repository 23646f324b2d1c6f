"""The bound from pairs, for markets with few items: branch and bound on boxes of prices.

Within a box, each bidder pays at most what it would if it had only its two possible options of highest valuation. So
the profit is at most a sum with one function for each pair of options, of the difference of their two prices. Lagrange
multipliers, called slopes, tie those differences together. "Pairs" in docs/certificates.md has the rule, and "Pairs" in
docs/engine.md the algorithm.

A **box** has a range of prices for each item, and a bidder's **options** are the items and buying nothing. Within a
box, a bidder is **settled** if only one option is possible for it, and else **open**. A **walk** goes depth first
through the tree of boxes, and splits each box whose bound is above the walk's **aim**.

From the top down:

- `prover` chooses the aim of each walk, `walker` keeps the tree, and `writing` makes a proof of it.
- `walks` goes through the tree of boxes depth first, and `boxes` bounds and splits one box.
- A box takes these steps: `narrowing`, `payments` with `sorting`, `hulls`, `flows`, `slopes` and `splitting`.
- `layout` and `workspace` have the arrays of the kernels, and `option_lists` packs a bidder's options.

Throughout, option 0 is to buy nothing and option i + 1 is item i. Money is in ticks, less the item's loss. Bounds and
slopes count in 1/scale of a tick.
"""
