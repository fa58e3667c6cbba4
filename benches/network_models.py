"""Flow problems with integer data, as DIMACS or MPS files. Nodes are numbered from zero."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

from mps_model import MpsModel


@dataclass(frozen=True)
class Arc:
    tail: int
    head: int
    capacity: int
    cost: int


@dataclass(frozen=True)
class MinCostFlow:
    supplies: list[int]
    arcs: list[Arc]

    def dimacs_lines(self) -> Iterator[str]:
        yield f"p min {len(self.supplies)} {len(self.arcs)}"
        yield from (f"n {node + 1} {supply}" for node, supply in enumerate(self.supplies) if supply)
        yield from (f"a {arc.tail + 1} {arc.head + 1} 0 {arc.capacity} {arc.cost}" for arc in self.arcs)

    def as_lp(self, allowed_deviation: float = 0) -> MpsModel:
        """Each node may send out up to `allowed_deviation`, as a share of its supply, more or less than that."""
        model = MpsModel()
        for supply in self.supplies:
            margin = math.floor(allowed_deviation * abs(supply))
            model.add_row(supply - margin, supply + margin)
        for arc in self.arcs:
            model.add_column(arc.cost, {arc.tail: 1, arc.head: -1}, upper=arc.capacity)
        return model


def grid_arcs(width: int) -> Iterator[tuple[int, int]]:
    """Both directions between the neighbours in a square grid."""
    for node in range(width * width):
        if node % width:
            yield from [(node - 1, node), (node, node - 1)]
        if node >= width:
            yield from [(node - width, node), (node, node - width)]


def random_supplies(rng: Random, nodes: int) -> list[int]:
    """About the square root of `nodes` sources, and as many sinks."""
    supplies = [0] * nodes
    terminals = rng.sample(range(nodes), 2 * math.isqrt(nodes))
    for source, sink in zip(terminals[::2], terminals[1::2], strict=True):
        supplies[source] = rng.randint(1, 1000)
        supplies[sink] = -supplies[source]
    return supplies


def random_network(rng: Random, nodes: int, degree: int) -> MinCostFlow:
    """Random arcs, and one expensive cycle through all nodes that makes the problem feasible."""
    supplies = random_supplies(rng, nodes)
    total = sum(supply for supply in supplies if supply > 0)
    order = rng.sample(range(nodes), nodes)
    arcs = [Arc(order[at - 1], node, total, 10_000) for at, node in enumerate(order)]
    for _ in range(nodes * (degree - 1)):
        tail, head = rng.sample(range(nodes), 2)
        arcs.append(Arc(tail, head, rng.randint(1, 1000), rng.randint(1, 10_000)))
    rng.shuffle(arcs)
    return MinCostFlow(supplies, arcs)


def grid_network(rng: Random, width: int) -> MinCostFlow:
    arcs = [Arc(tail, head, rng.randint(500, 2000), rng.randint(1, 10_000)) for tail, head in grid_arcs(width)]
    return MinCostFlow(random_supplies(rng, width * width), arcs)


def assignment(rng: Random, size: int) -> MinCostFlow:
    arcs = [Arc(agent, size + job, 1, rng.randint(1, 10_000)) for agent in range(size) for job in range(size)]
    return MinCostFlow([1] * size + [-1] * size, arcs)


def shortest_path_lp(rng: Random, nodes: int, degree: int) -> MpsModel:
    """One unit of flow from the first node to the last."""
    model = MpsModel()
    model.add_equations([1] + [0] * (nodes - 2) + [-1])
    for arc in random_network(rng, nodes, degree).arcs:
        model.add_column(arc.cost, {arc.tail: 1, arc.head: -1})
    return model


def max_flow_lp(rng: Random, nodes: int, degree: int) -> MpsModel:
    """The flow from the first eighth of the nodes to the last eighth. Those have inequalities as their rows."""
    model, terminals = MpsModel(), nodes // 8
    for node in range(nodes):
        model.add_row(-math.inf if node >= nodes - terminals else 0, math.inf if node < terminals else 0)
    for arc in random_network(rng, nodes, degree).arcs:
        leaves_sources = int(arc.tail < terminals) - int(arc.head < terminals)
        model.add_column(-leaves_sources, {arc.tail: 1, arc.head: -1}, upper=min(arc.capacity, 1000))
    return model


def grid_max_flow_lines(rng: Random, width: int) -> Iterator[str]:
    """A DIMACS maximum-flow problem from the left edge of a square grid to its right edge."""
    source, sink = width * width, width * width + 1
    arcs = [(tail, head, rng.randint(1, 1000)) for tail, head in grid_arcs(width)]
    for left in range(0, width * width, width):
        arcs += [(source, left, 4000), (left + width - 1, sink, 4000)]
    yield from [f"p max {sink + 1} {len(arcs)}", f"n {source + 1} s", f"n {sink + 1} t"]
    yield from (f"a {tail + 1} {head + 1} {capacity}" for tail, head, capacity in arcs)
