"""One solve: its settings, its callbacks and its result."""

import sys
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._native import InputError

Vector: TypeAlias = NDArray[np.float64]
OptionValues: TypeAlias = Mapping[str, str | float | bool]
LogTarget: TypeAlias = bool | Callable[[str], object]


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The progress of a solve at one moment. Objectives are in the model's own sense."""

    seconds: float
    iterations: int
    nodes: int
    open_nodes: int
    objective: float | None
    bound: float | None
    gap: float | None


@dataclass(frozen=True)
class Violations:
    """The largest violations of a solution, measured in the model as it was given.

    `dual` and `duality_gap`, which is relative, are those of a continuous model's optimum.
    """

    bound: float
    row: float
    integrality: float
    dual: float | None
    duality_gap: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """How a solve ended and what it found, in the model's own sense. Missing values are None.

    `duals` and `reduced_costs` are those of a continuous model's optimum: the objective's change per unit of a row's
    or column's active bound. The names are filled in only by `solve_file`.
    """

    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    x: Vector | None
    duals: Vector | None
    reduced_costs: Vector | None
    method: str
    iterations: int
    nodes: int
    seconds: float
    violations: Violations | None = None
    column_names: Sequence[str] = ()
    row_names: Sequence[str] = ()


class Interrupted(KeyboardInterrupt):
    """Ctrl-C has ended a solve. `result` holds the best solution and bound so far."""

    def __init__(self, result: Result) -> None:
        super().__init__("the solve was interrupted")
        self.result = result


@dataclass(frozen=True, kw_only=True)
class SolveArguments:
    """The arguments that `solve` and `solve_file` have in common."""

    time_limit: float | None
    gap: float | None
    threads: int | None
    coordinator: str | None
    options: OptionValues | None
    progress: Callable[[Progress], bool | None] | None
    log: LogTarget

    def solve(self, model: _native.Model, start: list[tuple[int, float]], with_names: bool) -> Result:
        if self.threads is not None and not 1 <= self.threads < 2**32:
            raise InputError(f"threads has to be at least 1, not {self.threads}")
        named = {"time_limit": self.time_limit, "gap": self.gap}
        options = {**(self.options or {}), **{name: value for name, value in named.items() if value is not None}}
        request = {
            "coordinator": self.coordinator,
            "threads": self.threads or 0,
            "options": [(name, str(value).lower()) for name, value in options.items()],
            "start": start,
            "log": _print_to_stderr if self.log is True else self.log or None,
            "progress": self.progress and self._report,
        }
        began = time.perf_counter()
        fields, error = _native.solve(model, request)
        for name in ("x", "duals", "reduced_costs"):
            fields[name] = None if fields[name] is None else np.frombuffer(fields[name]).copy()
        fields["violations"] = fields["violations"] and Violations(*fields["violations"])
        result = Result(**fields, seconds=time.perf_counter() - began)
        if with_names:
            result = replace(result, column_names=model.column_names(), row_names=model.row_names())
        if isinstance(error, KeyboardInterrupt):
            raise Interrupted(result) from None
        if error is not None:
            raise error
        return result

    def _report(self, seconds: float, iterations: int, nodes: int, open_nodes: int, *values: float | None) -> object:
        objective, bound, gap = values
        counts = {"iterations": iterations, "nodes": nodes, "open_nodes": open_nodes}
        return self.progress and self.progress(
            Progress(seconds=seconds, objective=objective, bound=bound, gap=gap, **counts)
        )


def _print_to_stderr(line: str) -> None:
    print(line, file=sys.stderr)


def vector(name: str, values: ArrayLike, length: int) -> Vector:
    """An array of `length` numbers. A single number is repeated."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} does not hold numbers: {error}") from None
    if array.shape not in ((), (length,)):
        raise InputError(f"{name} has the shape {array.shape}, and needs ({length},)")
    return np.broadcast_to(array, (length,))


def start_values(values: ArrayLike | None, length: int) -> list[tuple[int, float]]:
    """The columns and values of a start. A column whose value is NaN is left out."""
    point = vector("start", np.nan if values is None else values, length)
    return [(int(col), float(point[col])) for col in np.flatnonzero(~np.isnan(point))]


def solve_file(
    path: str | PathLike[str],
    *,
    blocks: str | PathLike[str] | None = None,
    start: Mapping[str, float] | ArrayLike | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    coordinator: str | None = None,
    options: OptionValues | None = None,
    progress: Callable[[Progress], bool | None] | None = None,
    log: LogTarget = False,
) -> Result:
    """Solves an MPS, LP or DIMACS file, which may be compressed.

    `blocks` is a `.dec` file, and asks for decomposition. `start` may give values by column name. The other arguments
    are those of `solve`. An ambiguous part of the file gives a `UserWarning`.
    """
    model = _native.Model.read(path, blocks)
    for warning in model.warnings():
        warnings.warn(warning, stacklevel=2)
    names = model.column_names() if start is not None else []
    if isinstance(start, Mapping):
        for unknown in start.keys() - set(names):
            raise InputError(f"the start names {unknown!r}, which is no column of the model")
        start = [start.get(name, np.nan) for name in names]
    if blocks is not None:
        options = {"method": "decomposition", **(options or {})}
    run = SolveArguments(
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        coordinator=coordinator,
        options=options,
        progress=progress,
        log=log,
    )
    return run.solve(model, start_values(start, len(names)), with_names=True)
