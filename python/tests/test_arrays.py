import os
import signal

import branchwork
import numpy as np
import pytest
import scipy.sparse
from conftest import ROOT
from pytest import approx
from scipy.optimize import LinearConstraint, linprog, milp


def random_packing(seed):
    rng = np.random.default_rng(seed)
    return -rng.uniform(1, 9, 12), rng.uniform(0, 5, (6, 12)) * (rng.random((6, 12)) < 0.6), rng.uniform(9, 20, 6)


def split(endless, **arguments):
    weights, targets = endless
    A = np.hstack([weights, np.eye(7), -np.eye(7)])
    is_item = np.arange(74) < 60
    return branchwork.solve(
        ~is_item, A, targets, targets, upper=np.where(is_item, 1, np.inf), integrality=is_item, **arguments
    )


@pytest.mark.parametrize(
    "form", [np.ndarray.tolist, np.asfortranarray, scipy.sparse.csc_array, scipy.sparse.coo_matrix]
)
def test_an_lp_has_the_values_and_duals_of_highs(form, coordinator):
    c, A, b = random_packing(1)
    theirs = linprog(c, A, b, bounds=(0, 3))
    ours = branchwork.solve(c, form(A), row_upper=b, upper=3, coordinator=coordinator)
    assert (ours.status, ours.objective, ours.x) == ("optimal", approx(theirs.fun), approx(theirs.x))
    assert ours.duals == approx(theirs.ineqlin.marginals)
    assert ours.reduced_costs == approx(theirs.lower.marginals + theirs.upper.marginals)
    assert ours.violations.row == approx(max(0, (A @ ours.x - b).max()), abs=1e-12)
    assert 0 <= ours.violations.duality_gap < 1e-9


def test_each_kind_of_column_means_what_it_does_in_scipy(coordinator):
    for seed in range(5):
        (c, A, b), kinds = random_packing(seed), np.arange(12) % 4
        lower = np.where(kinds >= 2, 2, 0)
        theirs = milp(
            c, constraints=LinearConstraint(A, ub=b), integrality=kinds, bounds=(lower, 4), options={"mip_rel_gap": 0}
        )
        arguments = {"lower": lower, "upper": 4, "integrality": kinds, "gap": 0, "coordinator": coordinator}
        ours = branchwork.solve(-c, A, row_upper=b, maximize=True, offset=10, **arguments)
        assert (ours.objective, ours.duals) == (approx(10 - theirs.fun), None)


def test_a_qp_meets_its_optimality_conditions(coordinator):
    Q, c = np.array([[4.0, 1.0], [1.0, 2.0]]), np.array([1.0, -1.0])
    x1, x2, dual = np.linalg.solve([[4, 1, -1], [1, 2, -1], [1, 1, 0]], [-1, 1, 3])
    result = branchwork.solve(c, [[1, 1]], 3, 3, Q=Q, lower=-np.inf, coordinator=coordinator)
    assert (result.x, result.duals) == (approx([x1, x2]), approx([dual]))
    assert result.objective == approx(c @ result.x + result.x @ Q @ result.x / 2)


def test_sets_and_statuses():
    weights = {2: 3.0, 0: 1.0, 1: 2.0}
    assert branchwork.solve([-3, -1, -2], upper=1, sos1=[weights]).objective == -3
    assert branchwork.solve([-3, -1, -2], upper=1, sos2=[weights]).objective == -4
    assert branchwork.solve([-1]).status == "unbounded"
    assert branchwork.solve([], offset=2).objective == 2
    infeasible = branchwork.solve([1], [[1]], row_upper=-1)
    assert (infeasible.status, infeasible.x, infeasible.objective) == ("infeasible", None, None)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ({"A": [[1, 2, 3]]}, "A has the shape"),
        ({"A": [1, 2]}, "A has the shape|A is not a matrix"),
        ({"A": [[1, np.nan]]}, "not finite"),
        ({"upper": [1, 2, 3]}, "upper has the shape"),
        ({"lower": "low"}, "lower does not hold numbers"),
        ({"upper": [1, None]}, "not a number"),
        ({"Q": [[2, 1], [0, 2]]}, "not symmetric"),
        ({"Q": [[1, 3], [3, 1]]}, "non-convex"),
        ({"integrality": 0.5}, "integrality"),
        ({"sos1": [{-1: 1.0}]}, "column -1"),
        ({"options": {"speed": 11}}, "no option 'speed'"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(branchwork.InputError, match=cause):
        branchwork.solve([1, 1], **arguments)


def test_a_start_is_the_first_solution(endless, coordinator):
    start = np.concatenate([np.ones(60), np.full(14, np.nan)])
    seen = []
    # A heuristic on another thread could find a solution before the partial start is completed.
    arguments = {"options": {"heuristics": False}, "coordinator": coordinator}
    split(endless, start=start, progress=lambda now: seen.append(now.objective) or True, **arguments)
    assert next(objective for objective in seen if objective) == approx((endless[0].sum(axis=1) - endless[1]).sum())


def test_progress_may_stop_the_solve_and_its_exception_comes_through(endless, coordinator):
    result = split(endless, progress=lambda now: now.nodes > 200, coordinator=coordinator)
    assert result.status == "interrupted" and result.nodes > 200 and result.bound < result.objective
    with pytest.raises(ZeroDivisionError):
        split(endless, progress=lambda now: 1 / 0, coordinator=coordinator)


def test_ctrl_c_ends_the_solve_and_keeps_the_best_solution(endless, coordinator):
    def press(now):
        if now.objective is not None and not pressed:
            pressed.append(os.kill(os.getpid(), signal.SIGINT))

    pressed = []
    with pytest.raises(KeyboardInterrupt) as caught:
        split(endless, progress=press, coordinator=coordinator)
    assert caught.value.result.status == "interrupted" and caught.value.result.x is not None


def test_a_file_has_names_takes_a_start_by_name_and_logs(coordinator):
    path, lines = ROOT / "examples" / "depots.lp", []
    first = branchwork.solve_file(path, coordinator=coordinator)
    start = dict(zip(first.column_names, first.x, strict=True))
    again = branchwork.solve_file(str(path), start=start, log=lines.append, options={"presolve": False})
    assert again.objective == approx(2827) and any(line.endswith("start") for line in lines)
    with pytest.raises(branchwork.InputError, match="no column"):
        branchwork.solve_file(path, start={"nowhere": 1})


def test_the_environment_moves_an_unchanged_call_to_a_cluster(cluster, monkeypatch):
    monkeypatch.setenv("BRANCHWORK_COORDINATOR", cluster)
    seen = []
    branchwork.solve([-1, -1], [[2, 2]], row_upper=3, integrality=1, threads=7, log=seen.append)
    workers = next(line for line in seen if line.startswith("*")).split()[7]
    assert workers in ("1", "2")
