"""Running a solver over a set of instances, and comparing runs. docs/submitting.md is the manual for both.

A run begins in run.py. It finds its instances (subjects.py) and its solver (named_solver.py), and takes over what its
folder has already (resuming.py). collector.py then calls the solver for each missing result (task.py): the instance is
shuffled (relabel.py), the solver's process is timed (supervise.py), and its lines are scored (lines.py).
Its upper bounds are read and judged in bounds.py.

A *call* is one start of the solver, on one instance with one seed. All calls of a run must be of the same solver.
Three things see to that:

- The solver's *fingerprint* has the hashes that can be taken without running it (fingerprint.py, callables.py).
- A call's *footprint* has the files that it was seen to read and write (footprint.py).
- The *witness* holds each footprint against the earlier ones, and keeps their sum in the run's settings (witness.py).

comparison.py makes tables of finished runs, once levelling.py has cut them at one time limit. It leaves those of bounds
to bound_tables.py. The measures are in closing.py and measures.py. layouts.py, plots.py and paper.py make text and
files of the tables.
"""
