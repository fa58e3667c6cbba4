"""Branchwork as a solver for Pyomo. Importing this module registers it, for `SolverFactory("branchwork")`."""

import math
from contextlib import ExitStack
from typing import Any

from pyomo.core import Constraint, Objective, SOSConstraint, SymbolMap, maximize, minimize, value
from pyomo.opt import (
    OptSolver,
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)
from pyomo.repn import generate_standard_repn

from . import _native
from ._builder import ArrayModelBuilder
from ._native import InputError
from ._run import Interrupted, Result

__all__ = ["Branchwork"]

_CONDITIONS = {
    "optimal": TerminationCondition.optimal,
    "infeasible": TerminationCondition.infeasible,
    "unbounded": TerminationCondition.unbounded,
    "time_limit": TerminationCondition.maxTimeLimit,
    "work_limit": TerminationCondition.maxTimeLimit,
    "iteration_limit": TerminationCondition.maxIterations,
    "node_limit": TerminationCondition.maxEvaluations,
    "solution_limit": TerminationCondition.feasible,
    "memory_limit": TerminationCondition.resourceInterrupt,
    "interrupted": TerminationCondition.userInterrupt,
    "numerical_failure": TerminationCondition.solverFailure,
}

# These components have to be transformed into constraints first, or they would be silently lost.
_UNTRANSFORMED = ("Arc", "Complementarity", "DerivativeVar", "Disjunct", "Disjunction", "LogicalConstraint")


@SolverFactory.register("branchwork", doc="Branchwork, in this process or on a cluster")
class Branchwork(OptSolver):
    """`options` takes any that `branchwork options` lists, and also `threads` and `coordinator`."""

    def __init__(self, coordinator: str | None = None, **keywords: Any) -> None:
        super().__init__(**(keywords | {"type": "branchwork"}))
        self.set_options({"coordinator": coordinator})
        for capability in ("linear", "integer", "quadratic_objective", "sos1", "sos2"):
            self._capabilities[capability] = True

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in _native.__version__.split("-")[0].split("."))

    def warm_start_capable(self) -> bool:
        return True

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        warmstart: bool = False,
        logfile: str | None = None,
        options: dict[str, Any] | None = None,
        options_string: str = "",
        keepfiles: bool = False,
        symbolic_solver_labels: bool = False,
        report_timing: bool = False,
        suffixes: object = (),
        **arguments: Any,
    ) -> SolverResults:
        """`keepfiles` and the next three are ignored: no files are written, and the model's suffixes are filled.

        Further `arguments` are those of `branchwork.solve`, such as `progress`.
        """
        settings = {**self.options, **self._options_string_to_dict(options_string), **(options or {})}
        arguments = {name: settings.pop(name) for name in ("threads", "coordinator") if name in settings} | arguments
        adapter = _PyomoModelAdapter(model)
        with ExitStack() as stack:
            streams = [None] * tee + ([stack.enter_context(open(logfile, "w", encoding="utf-8"))] if logfile else [])
            log = bool(streams) and (lambda line: [print(line, file=stream) for stream in streams])
            try:
                result = adapter.solve(warmstart, time_limit=timelimit, options=settings, log=log, **arguments)
            except Interrupted as interruption:
                adapter.to_results(interruption.result, load_solutions)
                raise
        return adapter.to_results(result, load_solutions)


class _PyomoModelAdapter:
    """A model's active parts, in the order of the solver's rows and columns."""

    def __init__(self, model: Any) -> None:
        self.model, self.builder = model, ArrayModelBuilder()
        for kind in model.collect_ctypes(active=True):
            if kind.__name__ in _UNTRANSFORMED:
                raise InputError(f"the model has an active {kind.__name__}; transform it into constraints first")
        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            raise InputError(f"the model has {len(objectives)} active objectives, and may have one")
        self.objective = objectives[0] if objectives else None
        self.maximize = self.objective is not None and self.objective.sense == maximize
        self.offset = 0.0 if self.objective is None else self._add_objective(self.objective)
        self.constraints = list(model.component_data_objects(Constraint, active=True))
        for constraint in self.constraints:
            self._add_constraint(constraint)
        for sos in model.component_data_objects(SOSConstraint, active=True):
            if sos.level not in (1, 2):
                raise InputError(f"{sos.name} is a special ordered set of type {sos.level}, not 1 or 2")
            self.builder.add_set(sos.level, [(variable, value(weight)) for variable, weight in sos.get_items()])

    def _add_objective(self, objective: Any) -> float:
        form = generate_standard_repn(objective.expr, quadratic=True)
        if form.nonlinear_expr is not None:
            raise InputError(f"the objective {objective.name} is neither linear nor quadratic")
        self.builder.add_costs(zip(form.linear_vars, form.linear_coefs, strict=True))
        for (first, second), coefficient in zip(form.quadratic_vars, form.quadratic_coefs, strict=True):
            self.builder.add_product(first, second, coefficient)
        return float(form.constant)

    def _add_constraint(self, constraint: Any) -> None:
        form = generate_standard_repn(constraint.body, quadratic=False)
        if not form.is_linear():
            raise InputError(f"the constraint {constraint.name} is not linear")
        lower, upper = (None if rhs is None else rhs - form.constant for rhs in (constraint.lb, constraint.ub))
        self.builder.add_row(zip(form.linear_vars, form.linear_coefs, strict=True), lower, upper)

    def solve(self, warmstart: bool, **arguments: Any) -> Result:
        variables = self.builder.variables
        for variable in variables:
            if not (variable.is_continuous() or variable.is_integer()):
                raise InputError(f"the domain of {variable.name} is neither an interval nor a range of integers")
        return self.builder.solve(
            [(variable.value, variable.value) if variable.fixed else variable.bounds for variable in variables],
            integrality=[variable.is_integer() for variable in variables],
            offset=self.offset,
            maximize=self.maximize,
            start=[variable.value for variable in variables] if warmstart else None,
            **arguments,
        )

    def to_results(self, result: Result, load: bool) -> SolverResults:
        results, condition = SolverResults(), _CONDITIONS.get(result.status, TerminationCondition.other)
        results.solver.name, results.solver.termination_message = "Branchwork", result.status
        results.solver.termination_condition, results.solver.wallclock_time = condition, result.seconds
        results.solver.status = TerminationCondition.to_solver_status(condition)
        results.solver.statistics.branch_and_bound.number_of_bounded_subproblems = result.nodes
        problem, worst = results.problem, -math.inf if self.maximize else math.inf
        problem.name, problem.sense = self.model.name, maximize if self.maximize else minimize
        problem.number_of_variables, problem.number_of_constraints = len(self.builder.variables), len(self.constraints)
        dual_and_primal = [
            -worst if result.bound is None else result.bound,
            worst if result.objective is None else result.objective,
        ]
        problem.lower_bound, problem.upper_bound = reversed(dual_and_primal) if self.maximize else dual_and_primal
        if result.objective is not None:
            results._smap = SymbolMap()
            results.solution.insert(self._solution(result, results._smap))
            if load and results.solver.status != SolverStatus.error:
                self.model.solutions.load_from(results)
                results.solution.clear()
        return results

    def _solution(self, result: Result, symbols: SymbolMap) -> Solution:
        """Pyomo takes `Dual` and `Rc` into the model's suffixes of those names."""
        solution = Solution()
        solution.status = SolutionStatus.optimal if result.status == "optimal" else SolutionStatus.feasible
        solution.gap = result.gap

        def enter(table: Any, letter: str, parts: list[Any], **fields: Any) -> None:
            for index, part in enumerate(parts):
                symbols.addSymbol(part, f"{letter}{index}")
                known = {name: float(values[index]) for name, values in fields.items() if values is not None}
                table[f"{letter}{index}"] = known

        enter(solution.variable, "x", self.builder.variables, Value=result.x, Rc=result.reduced_costs)
        enter(solution.constraint, "c", self.constraints, Dual=result.duals)
        if self.objective is not None:
            symbols.addSymbol(self.objective, "objective")
            solution.objective["objective"] = {"Value": result.objective}
        return solution
