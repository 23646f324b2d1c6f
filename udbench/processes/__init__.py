"""Starting and stopping other processes: MIP solvers, compilers of kernels, and the solvers of a run.

- child.py calls a function in a fresh Python, and family.py stops a process with all that it has started.
- tracer.py reports the files that a run's solver uses.
- confinement.py gives an entry of a round its folder and its core. The command is then nested: warden.py holds it to
  the core, and starts the sandbox (sandbox.py), which starts the program under its limits (limits.py).
"""
