"""Upper bounds with proofs. There are four kinds: `arcs`, `cells`, `pairs` and `ranges`. They share three modules:

- `prover` has the interface between a kind of bound and the schedule,
- `proof` has the form in which a bound is handed over, so that it can be written as a certificate, and
- `tree` has branch and bound on the prices.
"""
