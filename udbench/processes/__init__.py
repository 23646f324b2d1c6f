"""Starting and stopping other processes: MIP solvers, compilers of kernels, and the solvers of a run."""
