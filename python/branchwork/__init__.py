"""Solves mixed-integer, linear, network and convex quadratic programs, in this process or on a cluster.

`branchwork.pulp` and `branchwork.pyomo` do the same for those libraries' models.
"""

from ._arrays import solve
from ._native import InputError, SolverError, __version__
from ._run import Interrupted, Progress, Result, Violations, solve_file

__all__ = ["InputError", "Interrupted", "Progress", "Result", "SolverError", "Violations", "__version__", "solve", "solve_file"]
