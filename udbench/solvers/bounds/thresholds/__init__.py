"""The bound from thresholds, for a product line: a market with a shelf or set-up costs.

"Thresholds" in docs/engine.md explains the method, and the section of that name in docs/certificates.md defines the
bound. It builds on the bound from arcs, so read `arcs/__init__.py` first. These words are new here:

- An **offer** is an item at one price. In the linear program it has a **share**: how far it is on sale.
- A bidder's option has at most the share of its offer. The Lagrange multiplier of that is the option's **fee**, and the
  multiplier of the shelf is the **rent**.
- A bidder's **threshold** is the best reward of its options, after their fees. Its **excess** at an offer is its reward
  there, less its threshold.
- An offer's **surplus** is the sum of the positive excesses. An item's **gain** is the surplus of its best offer, less
  its set-up cost. The thresholds and the gains of the best items that fit the shelf add up to an upper bound.
- An item is **required** if it must be on sale.

The modules, in a good order for reading:

    program              the linear program, and its working set of offers, options and arcs
    generation           one iteration on the working set. It calls the kernels of the next four
    rewards              the rewards under the arcs' weights, and the thresholds
    surplus              finding each item's best offers, with the help of excess, scan, sweep and sorting
    renewal              putting those into the working set
    steps                solving the linear program on the working set
    shares               what its solution says about each item
    splitting, branching where to split a node of the tree, and how to bound the halves
    writing, prover      the proof, and the order in which all this is done
    tuning               the constants
"""
