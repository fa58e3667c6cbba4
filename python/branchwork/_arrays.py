"""A model as NumPy and SciPy arrays."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._native import InputError
from ._run import LogTarget, OptionValues, Progress, Result, SolveArguments, start_values, vector

if TYPE_CHECKING:
    from scipy.sparse import coo_array, sparray, spmatrix

Matrix: TypeAlias = "ArrayLike | sparray[Any, Any] | spmatrix[Any]"

# Two halves of Q that differ by less than this fraction of their size count as equal.
SYMMETRY_TOLERANCE = 1e-9


def solve(
    c: ArrayLike,
    A: "Matrix | None" = None,
    row_lower: ArrayLike = -np.inf,
    row_upper: ArrayLike = np.inf,
    *,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = np.inf,
    integrality: ArrayLike = 0,
    Q: "Matrix | None" = None,
    offset: float = 0.0,
    maximize: bool = False,
    sos1: Iterable[Mapping[int, float]] = (),
    sos2: Iterable[Mapping[int, float]] = (),
    start: ArrayLike | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    coordinator: str | None = None,
    options: OptionValues | None = None,
    progress: Callable[[Progress], bool | None] | None = None,
    log: LogTarget = False,
) -> Result:
    """Minimises `offset + c @ x + x @ Q @ x / 2` where `row_lower <= A @ x <= row_upper` and `lower <= x <= upper`.

    Args:
        A, Q: Dense or sparse. `Q` is the full symmetric matrix, and has to make the objective convex.
        row_lower, row_upper, lower, upper: One number for all, or one each. `numpy.inf` stands for no limit.
        integrality: As in `scipy.optimize.milp`: 0 continuous, 1 integer, 2 semi-continuous, 3 semi-integer.
        sos1, sos2: Special ordered sets, each as the weights of its columns.
        start: Values that the search of a MIP tries first. It completes those that are NaN.
        gap: The relative gap at which a MIP counts as solved.
        threads: The maximum number of compute threads of a local solve; by default, the cores available.
        coordinator: The `HOST:PORT` of a cluster; by default that in `BRANCHWORK_COORDINATOR`, if it is set.
        options: Any that `branchwork options` lists.
        progress: Called about five times a second and at each new incumbent. Returning True stops the solve.
        log: True prints the log to standard error, and a function gets each line.

    Raises:
        InputError: The model or an option is malformed or not supported.
        SolverError: The solve reached no status, as when its cluster cannot be reached.
        Interrupted: Ctrl-C ended the solve.
    """
    cols = int(np.size(c))
    matrix = _sparse("A", A, cols)
    rows = matrix.shape[0]
    kinds = vector("integrality", integrality, cols)
    if not np.isin(kinds, (0, 1, 2, 3)).all():
        raise InputError("integrality takes only 0, 1, 2 and 3")
    arrays = {
        "maximize": bool(maximize),
        "offset": float(offset),
        "columns": _records(vector("c", c, cols), vector("lower", lower, cols), vector("upper", upper, cols), kinds),
        "rows": _records(vector("row_lower", row_lower, rows), vector("row_upper", row_upper, rows)),
        "entries": _records(matrix.row, matrix.col, matrix.data),
        "products": b"" if Q is None else _products(_sparse("Q", Q, cols)),
        "sos1": [_members(members, cols) for members in sos1],
        "sos2": [_members(members, cols) for members in sos2],
    }
    run = SolveArguments(
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        coordinator=coordinator,
        options=options,
        progress=progress,
        log=log,
    )
    return run.solve(_native.Model(arrays), start_values(start, cols), with_names=False)


def _records(*fields: ArrayLike) -> bytes:
    return np.column_stack(fields).astype(np.float64).tobytes()


def _sparse(name: str, matrix: Any, cols: int) -> "coo_array[np.float64, tuple[int, int]]":
    """The matrix in coordinate form, with its entries sorted by row."""
    # The command starts faster without SciPy.
    from scipy.sparse import csr_array, issparse

    try:
        given: Any = (
            (0, cols) if matrix is None else matrix if issparse(matrix) else np.asarray(matrix, dtype=np.float64)
        )
        by_row: Any = csr_array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a matrix of numbers: {error}") from None
    if by_row.shape[1:] != (cols,):
        raise InputError(f"{name} has the shape {by_row.shape}, and needs two axes with {cols} columns, as c has")
    entries: coo_array[np.float64, tuple[int, int]] = by_row.tocoo()
    return entries


def _products(Q: "coo_array[np.float64, tuple[int, int]]") -> bytes:
    if Q.shape[0] != Q.shape[1]:
        raise InputError(f"Q has the shape {Q.shape}, and has to be square")
    if Q.nnz and abs(Q - Q.T).max() > SYMMETRY_TOLERANCE * abs(Q).max():
        raise InputError("Q is not symmetric; give the whole matrix, not one triangle")
    return _records(Q.row, Q.col, Q.data / 2)


def _members(weights: Mapping[int, float], cols: int) -> list[tuple[int, float]]:
    for col in weights:
        if not 0 <= col < cols:
            raise InputError(f"a special ordered set names column {col}, and there are {cols}")
    return [(int(col), float(weight)) for col, weight in weights.items()]
