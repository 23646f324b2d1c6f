"""The search for good prices: simulated annealing, iterated local search and crossover on a small population.

"The search" in docs/engine.md explains it. From the top down:

- `population.py` decides what to try next, and `searcher.py` carries that out on one pricing. `tuning.py` has their
  constants, and `space.py` holds the arrays that the kernels work on.
- `annealing.py`, `walks.py` (descent and kicks), `patches.py` and `crossover.py` are the kernels that they call.
- `moves.py`, `bands.py` and `jumps.py` change prices. A move takes a set of items from `sets.py`, the shifts that the
  rules allow from `windows.py`, and the shift to make from `thresholds.py`.
- `state.py` has the prices and the bidders' choices, `view.py` and `sieve.py` the valuations that the moves see, and
  `limits.py` what restricts a move.

An item that is not on sale has the price WITHHELD, with or without price rules. Within the kernels, prices and
valuations are less the item's cost in the net market, so a price is also the seller's margin.
"""
