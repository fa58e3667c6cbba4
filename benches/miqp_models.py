"""Convex mixed-integer quadratic programs."""

from collections.abc import Sequence
from random import Random

from mps_model import MpsModel

Matrix = list[list[float]]


def gaussian_matrix(rng: Random, rows: int, cols: int) -> Matrix:
    return [[round(rng.gauss(0, 1), 3) for _ in range(cols)] for _ in range(rows)]


def dot(first: Sequence[float], second: Sequence[float]) -> float:
    return sum(a * b for a, b in zip(first, second, strict=True))


def factor_covariance(rng: Random, assets: int, factors: int) -> Matrix:
    """Common risk factors, and a risk of each asset's own."""
    loadings = gaussian_matrix(rng, assets, factors)
    covariance = [[dot(first, second) / factors for second in loadings] for first in loadings]
    for asset in range(assets):
        covariance[asset][asset] += round(rng.uniform(0.1, 0.6), 3)
    return covariance


def add_quadratic_form(model: MpsModel, cols: Sequence[int], matrix: Matrix) -> None:
    """Adds `x'Mx` to the objective, for a symmetric `M`."""
    for at, col in enumerate(cols):
        for other in range(at + 1):
            model.add_quadratic(col, cols[other], 2 * matrix[at][other])


def least_squares_terms(design: Matrix, observed: Sequence[float]) -> tuple[Matrix, list[float], float]:
    """The matrix, the costs and the constant of `|Ax - b|^2`."""
    columns = list(zip(*design, strict=True))
    gram = [[dot(first, second) for second in columns] for first in columns]
    return gram, [-2 * dot(column, observed) for column in columns], dot(observed, observed)


def portfolio(rng: Random, assets: int) -> MpsModel:
    """Markowitz's model, which holds at most a fifth of the assets, each with a least and a greatest share."""
    model = MpsModel()
    budget, cardinality = model.add_row(1, 1), model.add_row(upper=assets // 5)
    shares = []
    for _ in range(assets):
        at_most, at_least = model.add_row(upper=0), model.add_row(lower=0)
        shares.append(model.add_column(-round(rng.uniform(0.02, 0.2), 3), {budget: 1, at_most: 1, at_least: 1}))
        model.add_column(0, {cardinality: 1, at_most: -0.4, at_least: -0.05}, upper=1, integer=True)
    add_quadratic_form(model, shares, factor_covariance(rng, assets, assets // 2))
    return model


def subset_regression(rng: Random, features: int) -> MpsModel:
    """Best subset selection: least squares with at most a quarter of the coefficients nonzero."""
    design = gaussian_matrix(rng, 2 * features, features)
    truth = [rng.gauss(0, 1) if feature % 2 else 0 for feature in range(features)]
    gram, costs, constant = least_squares_terms(design, [round(dot(row, truth) + rng.gauss(0, 2), 3) for row in design])
    model, largest = MpsModel(offset=constant), 5
    cardinality, coefficients = model.add_row(upper=features // 4), []
    for cost in costs:
        at_most, at_least = model.add_row(upper=0), model.add_row(lower=0)
        coefficients.append(model.add_column(cost, {at_most: 1, at_least: 1}, -largest, largest))
        model.add_column(0, {cardinality: 1, at_most: -largest, at_least: largest}, upper=1, integer=True)
    add_quadratic_form(model, coefficients, gram)
    return model


def integer_least_squares(rng: Random, size: int) -> MpsModel:
    """The closest vector problem, within a box."""
    design, target = gaussian_matrix(rng, size + size // 2, size), [rng.uniform(-4, 4) for _ in range(size)]
    gram, costs, constant = least_squares_terms(design, [round(dot(row, target), 3) for row in design])
    model = MpsModel(offset=constant)
    add_quadratic_form(model, [model.add_column(cost, {}, -10, 10, integer=True) for cost in costs], gram)
    return model
