"""LPs and QPs with a block-angular structure, for decomposition."""

from collections.abc import Sequence
from random import Random

from mps_model import MpsModel
from network_models import grid_arcs


def add_commodities(rng: Random, model: MpsModel, width: int, commodities: int, costs: Sequence[float]) -> None:
    """One block for each commodity, which flows from a random node of a grid to three others.

    The model's first rows have to be the linking rows, one for each arc. They sum the commodities' flows.
    """
    for _ in range(commodities):
        supplies = [0] * (width * width)
        source, *sinks = rng.sample(range(width * width), 4)
        for sink in sinks:
            supplies[sink] = -rng.randint(2, 10)
        supplies[source] = -sum(supplies)
        balance = model.add_equations(supplies)
        model.blocks.append(balance)
        for arc, (tail, head) in enumerate(grid_arcs(width)):
            model.add_column(costs[arc], {arc: 1, balance[tail]: 1, balance[head]: -1})


def multicommodity_flow(rng: Random, width: int, commodities: int) -> MpsModel:
    """An LP in which the commodities share each arc's capacity. More capacity can be bought at a high price."""
    model, typical_flow = MpsModel(), 6 * commodities / width
    arcs = [model.add_row(upper=round(rng.uniform(0.6, 1.6) * typical_flow)) for _ in grid_arcs(width)]
    add_commodities(rng, model, width, commodities, [rng.randint(1, 20) for _ in arcs])
    for arc in arcs:
        model.add_column(100, {arc: -1})
    return model


def traffic_assignment(rng: Random, width: int, commodities: int) -> MpsModel:
    """Beckmann's QP for a traffic equilibrium, in which an arc's travel time grows linearly with its total flow."""
    model = MpsModel()
    arcs = model.add_equations(0 for _ in grid_arcs(width))
    add_commodities(rng, model, width, commodities, [0] * len(arcs))
    for arc in arcs:
        total_flow = model.add_column(rng.randint(1, 20), {arc: -1})
        model.add_quadratic(total_flow, total_flow, round(rng.uniform(0.02, 0.2), 3))
    return model


def multi_account_portfolio(rng: Random, assets: int, accounts: int) -> MpsModel:
    """A QP without linking rows. Accounts have their own budgets and sector limits, and share the market impact."""
    model, sectors = MpsModel(), 8
    returns = [rng.uniform(0.02, 0.12) for _ in range(assets)]
    holdings: list[list[int]] = [[] for _ in range(assets)]
    for _ in range(accounts):
        wealth = rng.randint(5, 20)
        budget, limits = model.add_row(wealth, wealth), [model.add_row(upper=wealth / 4) for _ in range(sectors)]
        model.blocks.append([budget, *limits])
        for asset, expected in enumerate(returns):
            cost = -round(expected + rng.gauss(0, 0.02), 4)
            holdings[asset].append(model.add_column(cost, {budget: 1, limits[asset % sectors]: 1}, upper=wealth / 10))
    for cols in holdings:
        impact = round(rng.uniform(0.001, 0.01), 4)
        for at, col in enumerate(cols):
            for other in cols[: at + 1]:
                model.add_quadratic(col, other, impact)
    return model
