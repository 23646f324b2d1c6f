"""The bound from arcs: a Lagrangian relaxation of the constraints that no bidder envies another.

"Arcs" in docs/engine.md explains the method, and "The rules" in docs/certificates.md defines the bound. These are the
words that the modules use:

- An **arc** says that one bidder, the envier, must not envy another within a **band** of utility. Its **weight** is its
  Lagrange multiplier, and it has an **end** at each of the two. A **plain** arc's band covers all utilities.
- A bidder's **reward** for a purchase is what it pays, plus what the arcs at its ends add. Whatever the weights are,
  the bidders' best rewards add up to an upper bound.
- The best weights are the dual values of a linear program. In it each bidder has a **mix**: shares that add up to 1,
  one for each **option**, which is an item at a price, or buying nothing.
- A program is for a **part** of the market: all of it, or a region. **Outsiders** are the bidders beyond the part who
  share an arc with it. Such arcs are **inherited**, and their weights are fixed.
- The **unit** is the mean of the bidders' top valuations. Tolerances are measured in it.

The options are that program's columns and the arcs are its rows. Both are too many to list, so it is solved on a
**working set** of each. The modules, in a good order for reading:

    submarket, layout    the arrays: the market; the options, the arcs and their ends
    program              the linear program for one part of a market, and its working set
    generation           one iteration on the working set. It calls the kernels of the next four
    purchases            finding each bidder's best purchases, which gives the bound and new columns
    renewal              putting those into the mixes
    separation           finding the arcs that the mixes violate, which are new rows
    steps                solving the linear program on the working set
    sales, branching     the prices that the mixes point to, and the nodes of a tree
    comparison           where the mixes differ from the incumbent
    regions              a tree for each such place
    writing, prover      the proof, and the order in which all this is done
    tuning               the constants
"""
