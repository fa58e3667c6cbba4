"""Branchwork as a solver for PuLP: `problem.solve(Branchwork())`."""

from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

import pulp

from ._builder import ArrayModelBuilder
from ._native import InputError, SolverError
from ._run import Interrupted, LogTarget, OptionValues, Result

__all__ = ["Branchwork"]

_PULP_STATUSES = {
    "optimal": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
    "numerical_failure": (pulp.LpStatusUndefined, pulp.LpSolutionNoSolutionFound),
}


class Branchwork(pulp.LpSolver):
    """The arguments up to `logPath` mean what they do for PuLP's own solvers.

    A solve that a limit ends with a solution has the `status` Optimal and the `sol_status` Solution Found, as under Cbc
    and HiGHS. Afterwards, `result` holds everything that the solve returned.

    Args:
        options: Any that `branchwork options` lists, as a mapping or as `"name=value"` strings.
        coordinator: The `HOST:PORT` of a cluster; by default that in `BRANCHWORK_COORDINATOR`, if it is set.
    """

    name = "Branchwork"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        gapAbs: float | None = None,
        threads: int | None = None,
        maxNodes: int | None = None,
        warmStart: bool = False,
        logPath: str | None = None,
        options: OptionValues | Iterable[str] | None = None,
        coordinator: str | None = None,
    ) -> None:
        limits = {"timeLimit": timeLimit, "gapRel": gapRel, "gapAbs": gapAbs, "maxNodes": maxNodes}
        others = {"threads": threads, "warmStart": warmStart, "logPath": logPath, "coordinator": coordinator}
        super().__init__(mip=mip, msg=msg, options=options, **limits, **others)
        self.result: Result | None = None

    def available(self) -> bool:
        return True

    def copy(self) -> "Branchwork":
        return type(self)(self.mip, self.msg, self.timeLimit, options=self.options, **self.optionsDict)

    def actualSolve(self, lp: pulp.LpProblem, **arguments: Any) -> int:
        """`arguments` are those of `branchwork.solve`, such as `progress`."""
        constraints = list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())
        builder = self._build(lp, constraints)
        variables, given = builder.variables, self.optionsDict
        try:
            with ExitStack() as stack:
                log: LogTarget = bool(self.msg) and print
                if "logPath" in given:
                    file = stack.enter_context(open(given["logPath"], "w", encoding="utf-8"))
                    log = lambda line: print(line, file=file)
                self.result = builder.solve(
                    [(variable.lowBound, variable.upBound) for variable in variables],
                    integrality=[bool(self.mip) and variable.cat == pulp.LpInteger for variable in variables],
                    offset=0.0 if lp.objective is None else lp.objective.constant,
                    maximize=lp.sense == pulp.LpMaximize,
                    start=[variable.varValue for variable in variables] if given.get("warmStart") else None,
                    time_limit=self.timeLimit,
                    gap=given.get("gapRel"),
                    threads=given.get("threads"),
                    coordinator=given.get("coordinator"),
                    options=self._options(),
                    log=log,
                    **arguments,
                )
        except Interrupted as interruption:
            self.result = interruption.result
            _load_result(self.result, lp, variables, constraints)
            raise
        except (InputError, SolverError) as error:
            raise pulp.PulpSolverError(str(error)) from error
        return _load_result(self.result, lp, variables, constraints)

    def _build(self, lp: pulp.LpProblem, constraints: list[Any]) -> ArrayModelBuilder:
        builder = ArrayModelBuilder()
        for variable in lp.variables():
            builder.column_of(variable)
        builder.add_costs(() if lp.objective is None else lp.objective.items())
        for constraint in constraints:
            lower = None if constraint.sense == pulp.LpConstraintLE else -constraint.constant
            upper = None if constraint.sense == pulp.LpConstraintGE else -constraint.constant
            builder.add_row(constraint.items(), lower, upper)
        for kind, sets in ((1, lp.sos1), (2, lp.sos2)) if self.mip else ():
            for members in sets.values():
                builder.add_set(kind, members.items())
        return builder

    def _options(self) -> OptionValues:
        listed = (
            self.options.items()
            if hasattr(self.options, "items")
            else (text.partition("=")[::2] for text in self.options)
        )
        names = {"gapAbs": "absolute_gap", "maxNodes": "node_limit"}
        limits = {ours: self.optionsDict[theirs] for theirs, ours in names.items() if theirs in self.optionsDict}
        return {name.strip(): value for name, value in listed} | limits


def _load_result(result: Result, lp: pulp.LpProblem, variables: list[Any], constraints: list[Any]) -> int:
    """Copies a result into the problem. Missing values become None, so that none of an earlier solve remain."""
    has_point = result.x is not None and result.status != "unbounded"
    for index, variable in enumerate(variables):
        variable.varValue = float(result.x[index]) if has_point and result.x is not None else None
        variable.dj = None if result.reduced_costs is None else float(result.reduced_costs[index])
    for index, constraint in enumerate(constraints):
        constraint.pi = None if result.duals is None else float(result.duals[index])
        constraint.slack = -constraint.value() if has_point else None
    stopped = (pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)
    unsolved = (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound)
    status, solution_status = _PULP_STATUSES.get(result.status, stopped if has_point else unsolved)
    lp.assignStatus(status, solution_status)
    return int(status)
