"""Turns a modelling library's model into arrays, one column and row at a time."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from ._arrays import solve
from ._run import Result


class ArrayModelBuilder:
    """Collects a PuLP or Pyomo model for `branchwork.solve`.

    Variables are compared by identity, since those libraries overload `==`.
    """

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self._indices: dict[int, int] = {}
        self._row_bounds: list[tuple[float, float]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._costs: list[tuple[int, float]] = []
        self._products: list[tuple[int, int, float]] = []
        self._sets: dict[int, list[dict[int, float]]] = {1: [], 2: []}

    def column_of(self, variable: Any) -> int:
        """The variable's column, which is added if the variable is new."""
        index = self._indices.setdefault(id(variable), len(self.variables))
        if index == len(self.variables):
            self.variables.append(variable)
        return index

    def add_costs(self, terms: Iterable[tuple[Any, float]]) -> None:
        self._costs += [(self.column_of(variable), cost) for variable, cost in terms]

    def add_product(self, first: Any, second: Any, coefficient: float) -> None:
        a, b = self.column_of(first), self.column_of(second)
        self._products += [(a, b, coefficient), (b, a, coefficient)]

    def add_row(self, terms: Iterable[tuple[Any, float]], lower: float | None, upper: float | None) -> None:
        self._entries += [(len(self._row_bounds), self.column_of(variable), value) for variable, value in terms]
        self._row_bounds.append(_interval(lower, upper))

    def add_set(self, kind: int, members: Iterable[tuple[Any, float]]) -> None:
        self._sets[kind].append({self.column_of(variable): weight for variable, weight in members})

    def solve(self, bounds: Iterable[tuple[float | None, float | None]], **arguments: Any) -> Result:
        """`bounds` and any lists among the `arguments` of `branchwork.solve` are in the order of `variables`."""
        cols = len(self.variables)
        costs = np.zeros(cols)
        for index, cost in self._costs:
            costs[index] += cost
        lower, upper = np.array([_interval(*pair) for pair in bounds]).reshape(cols, 2).T
        row_lower, row_upper = np.array(self._row_bounds).reshape(-1, 2).T
        return solve(
            costs,
            _matrix(self._entries, len(self._row_bounds), cols),
            row_lower,
            row_upper,
            lower=lower,
            upper=upper,
            Q=_matrix(self._products, cols, cols) if self._products else None,
            sos1=self._sets[1],
            sos2=self._sets[2],
            **arguments,
        )


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -np.inf if lower is None else float(lower), np.inf if upper is None else float(upper)


def _matrix(entries: list[tuple[int, int, float]], rows: int, cols: int) -> Any:
    row, col, value = np.array(entries, dtype=np.float64).reshape(-1, 3).T
    return coo_array((value, (row.astype(np.int64), col.astype(np.int64))), shape=(rows, cols))
