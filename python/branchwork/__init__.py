"""Solves mixed-integer, linear, network and convex quadratic programs, in this process or on a cluster.

`branchwork.pulp` and `branchwork.pyomo` do the same for those libraries' models.
"""

from ._arrays import solve
from ._native import InputError, SolverError, __version__
from ._run import Interrupted, Progress, Result, solve_file

__all__ = ["InputError", "Interrupted", "Progress", "Result", "SolverError", "__version__", "solve", "solve_file"]
