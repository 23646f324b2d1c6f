"""Upper bounds with proofs. There are four kinds: `arcs`, `cells`, `pairs` and `ranges`. They share three modules:

- `prover` has the interface between a kind of bound and the schedule,
- `proof` has the form in which a bound is handed over, so that it can be written as a certificate, and
- `tree` has branch and bound on the prices.

All of them use these words:

- The **market** is the net market of "Notation" in docs/certificates.md. Its money is in whole **ticks**, and its
  `cost` is what that page calls an item's **loss**. A bidder's **size** is how many people it stands for.
- An **order** is a price rule that makes one item, the dearer, cost at least `by` more than another, the cheaper.
- The **incumbent** has the best solution and the best bound so far. The **gap** is a bound less its profit.
- The **cutoff** is the largest bound that the user is content with. Reaching it **closes** the instance.
- Each kind picks its own **scale**, and counts its bounds in whole numbers of 1/scale of a tick.

Some words have a meaning within one kind only, such as "option", "worth" and "weight". Its folder defines them.
"""
