"""A model that is built row by row and column by column, and written as a free MPS file."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Column:
    cost: float
    entries: Mapping[int, float]
    lower: float
    upper: float
    integer: bool


@dataclass
class MpsModel:
    """Minimise `offset + cost'x + x'Qx/2`. Rows and columns are numbered from zero."""

    offset: float = 0
    rows: list[tuple[float, float]] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)
    # The lower triangle of Q.
    quadratic: dict[tuple[int, int], float] = field(default_factory=dict)
    # The rows of each block, for decomposition. All other rows are linking rows.
    blocks: list[list[int]] = field(default_factory=list)

    def add_row(self, lower: float = -math.inf, upper: float = math.inf) -> int:
        self.rows.append((lower, upper))
        return len(self.rows) - 1

    def add_equations(self, right_hand_sides: Iterable[float]) -> list[int]:
        return [self.add_row(value, value) for value in right_hand_sides]

    def add_column(
        self,
        cost: float,
        entries: Mapping[int, float],
        lower: float = 0,
        upper: float = math.inf,
        integer: bool = False,
    ) -> int:
        self.columns.append(Column(cost, entries, lower, upper, integer))
        return len(self.columns) - 1

    def add_quadratic(self, first: int, second: int, value: float) -> None:
        """Adds to the entry of Q for two columns, and so to its mirror image."""
        key = (max(first, second), min(first, second))
        self.quadratic[key] = self.quadratic.get(key, 0) + value

    def mps_lines(self) -> Iterator[str]:
        # Clp reads a file as fixed MPS unless its name line says otherwise.
        yield from ["NAME generated FREE", "ROWS", " N cost"]
        for row, (lower, upper) in enumerate(self.rows):
            yield f" {'E' if lower == upper else 'L' if lower == -math.inf else 'G'} r{row}"
        yield "COLUMNS"
        for col, column in enumerate(self.columns):
            lines = [f" x{col} cost {column.cost}"]
            lines += [f" x{col} r{row} {value}" for row, value in column.entries.items()]
            yield from [" m 'MARKER' 'INTORG'", *lines, " m 'MARKER' 'INTEND'"] if column.integer else lines
        yield from ["RHS", f" rhs cost {-self.offset}"]
        for row, (lower, upper) in enumerate(self.rows):
            yield f" rhs r{row} {upper if lower == -math.inf else lower}"
        yield "RANGES"
        for row, (lower, upper) in enumerate(self.rows):
            if 0 < upper - lower < math.inf:
                yield f" range r{row} {upper - lower}"
        yield "BOUNDS"
        for col, column in enumerate(self.columns):
            if column.lower != 0:
                yield f" MI bound x{col}" if column.lower == -math.inf else f" LO bound x{col} {column.lower}"
            if column.upper < math.inf:
                yield f" UP bound x{col} {column.upper}"
        if self.quadratic:
            yield "QUADOBJ"
            yield from (f" x{first} x{second} {value}" for (first, second), value in self.quadratic.items())
        yield "ENDATA"

    def dec_lines(self) -> Iterator[str]:
        yield from ["NBLOCKS", str(len(self.blocks))]
        for number, rows in enumerate(self.blocks, start=1):
            yield f"BLOCK {number}"
            yield from (f"r{row}" for row in rows)
        in_blocks = {row for rows in self.blocks for row in rows}
        yield "MASTERCONSS"
        yield from (f"r{row}" for row in range(len(self.rows)) if row not in in_blocks)
