"""Running a solver over a set of instances, and comparing runs. docs/submitting.md is the manual for both.

A run begins in run.py. It finds its instances (subjects.py) and its solver (named_solver.py), and takes over what its
folder has already (resuming.py). collector.py then calls the solver for each missing result (task.py): the instance is
shuffled (relabel.py), the solver's process is timed (supervise.py), and its lines are scored (lines.py).

comparison.py makes tables of finished runs, and plots.py and paper.py make files of those.
"""
