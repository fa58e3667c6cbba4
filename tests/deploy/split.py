"""Writes a market-split model to a file, and prints its optimum, found with no solver.

The model picks items so that each of several weights sums to as near half its total as it can.
"""

import argparse
import random
from collections.abc import Iterator
from itertools import count
from pathlib import Path

# Sums of all rows are packed into one integer, as digits of this base.
BASE = 100_003


def model(weights: list[list[int]]) -> str:
    rows = range(len(weights))
    lines = ["Minimize", " + ".join(f"over{row} + under{row}" for row in rows), "Subject To"]
    for row, of_row in enumerate(weights):
        terms = " + ".join(f"{weight} x{item}" for item, weight in enumerate(of_row))
        lines.append(f"{terms} - over{row} + under{row} = {sum(of_row) // 2}")
    lines += ["Binary", *(f" x{item}" for item in range(len(weights[0]))), "End", ""]
    return "\n".join(lines)


def pack(digits: list[int]) -> int:
    return sum(digit * BASE**place for place, digit in enumerate(digits))


def subset_sums(items: list[int]) -> set[int]:
    sums = {0}
    for item in items:
        sums |= {total + item for total in sums}
    return sums


def deviations(rows: int, size: int) -> Iterator[int]:
    """Every packed vector whose absolute values add up to `size`."""
    if rows == 1:
        yield from {size, -size}
        return
    for first in range(-size, size + 1):
        yield from (first + BASE * rest for rest in deviations(rows - 1, size - abs(first)))


def optimum(weights: list[list[int]]) -> int:
    """The least deviation at which a subset of the first items and a subset of the others meet."""
    items = [pack(list(column)) for column in zip(*weights, strict=True)]
    target = pack([sum(row) // 2 for row in weights])
    cut = len(items) * 2 // 5
    few, many = subset_sums(items[:cut]), subset_sums(items[cut:])

    def is_reached(goal: int) -> bool:
        return not many.isdisjoint(goal - total for total in few)

    return next(size for size in count() if any(is_reached(target + off) for off in deviations(len(weights), size)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("rows", type=int)
    parser.add_argument("items", type=int)
    parser.add_argument("--no-optimum", action="store_true", help="for a model too large to enumerate")
    arguments = parser.parse_args()
    rng = random.Random(1)
    weights = [[1 + int(99 * rng.random()) for _ in range(arguments.items)] for _ in range(arguments.rows)]
    arguments.file.write_text(model(weights))
    if not arguments.no_optimum:
        print(optimum(weights))


if __name__ == "__main__":
    main()
