"""Writes the generated models that the manual's benchmarks use. It needs only Python.

python benches/generate.py FOLDER [SET...]

Each set gets its own subfolder. A model's name is its random seed, so the files are the same on every run.
"""

import argparse
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from random import Random

import block_models
import miqp_models
import network_models as networks
from mps_model import MpsModel

# Gives a model, or the lines of a DIMACS file.
Generator = Callable[[Random], MpsModel | Iterable[str]]


def random_dimacs(rng: Random, nodes: int, degree: int) -> Iterable[str]:
    return networks.random_network(rng, nodes, degree).dimacs_lines()


def with_sizes(make: Callable[[Random, int, int], MpsModel], size: int, blocks: int) -> Generator:
    return lambda rng: make(rng, size, blocks)


SETS: dict[str, dict[str, Generator]] = {
    "networks": {
        "assignment-500.min": lambda rng: networks.assignment(rng, 500).dimacs_lines(),
        "grid-200.min": lambda rng: networks.grid_network(rng, 200).dimacs_lines(),
        "max-flow-300.max": partial(networks.grid_max_flow_lines, width=300),
        **{
            f"random-{nodes}x{degree}.min": partial(random_dimacs, nodes=nodes, degree=degree)
            for nodes, degree in [(4096, 8), (4096, 64), (16384, 8), (65536, 4)]
        },
    },
    "network-lps": {
        "min-cost.mps": lambda rng: networks.random_network(rng, 8192, 8).as_lp(),
        "ranged.mps": lambda rng: networks.random_network(rng, 8192, 8).as_lp(allowed_deviation=0.2),
        "max-flow.mps": partial(networks.max_flow_lp, nodes=8192, degree=8),
        "shortest-path.mps": partial(networks.shortest_path_lp, nodes=8192, degree=8),
    },
    "large": {
        "random-250000x20.min": partial(random_dimacs, nodes=250_000, degree=20),
        "min-cost-250000x8.mps": lambda rng: networks.random_network(rng, 250_000, 8).as_lp(),
    },
    "miqps": {
        **{f"portfolio-{size}.mps": partial(miqp_models.portfolio, assets=size) for size in [25, 35, 45, 60]},
        **{f"subset-{size}.mps": partial(miqp_models.subset_regression, features=size) for size in [20, 30, 40]},
        **{f"least-squares-{size}.mps": partial(miqp_models.integer_least_squares, size=size) for size in [15, 25]},
    },
    "blocks": {
        f"{family}-{size}x{blocks}.mps": with_sizes(make, size, blocks)
        for family, make, sizes in [
            ("accounts", block_models.multi_account_portfolio, [(40, 8), (120, 24)]),
            ("capacity", block_models.multicommodity_flow, [(10, 20), (16, 60), (20, 120)]),
            ("traffic", block_models.traffic_assignment, [(8, 12), (14, 50), (18, 100)]),
        ]
        for size, blocks in sizes
    },
}


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="ascii") as file:
        file.writelines(line + "\n" for line in lines)


def write_model(path: Path, generator: Generator) -> None:
    """A model with blocks also gets a `.dec` file."""
    generated = generator(Random(path.name))
    write_lines(path, generated.mps_lines() if isinstance(generated, MpsModel) else generated)
    if isinstance(generated, MpsModel) and generated.blocks:
        write_lines(path.with_suffix(".dec"), generated.dec_lines())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sets", nargs="*", metavar="set", help=f"of {', '.join(SETS)} (default: all)")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sets if name not in SETS]:
        parser.error(f"there is no set {unknown[0]!r}")
    try:
        for name in arguments.sets or SETS:
            (arguments.folder / name).mkdir(parents=True, exist_ok=True)
            for file, generator in SETS[name].items():
                write_model(arguments.folder / name / file, generator)
    except OSError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
