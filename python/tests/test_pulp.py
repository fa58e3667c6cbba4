import pulp
import pytest
from branchwork.pulp import Branchwork
from pytest import approx

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def blend(category="Continuous", sense=pulp.LpMinimize):
    problem = pulp.LpProblem("blend", sense)
    x, y, z = (pulp.LpVariable(name, low, 9.5, category) for name, low in (("x", 0), ("y", None), ("z", 1)))
    problem += sense * (3 * x - 2 * y + 4 * z) + 7
    problem += 2 * x + y + z >= 11.3, "need"
    problem += 3 * y - x <= 4.5, "limit"
    problem += x + y + z <= 50, "loose"
    return problem


def row(problem, name):
    return problem.constraints[name]


@pytest.mark.parametrize("category", ["Continuous", "Integer"])
@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
def test_the_objective_and_values_are_those_of_highs(category, sense, coordinator):
    ours, theirs = blend(category, sense), blend(category, sense)
    assert ours.solve(Branchwork(msg=False, coordinator=coordinator)) == theirs.solve(pulp.HiGHS(msg=False)) == 1
    assert (ours.objective.value(), ours.sol_status) == (approx(theirs.objective.value()), theirs.sol_status)
    assert ours.solver.result.objective == approx(ours.objective.value())


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
def test_duals_reduced_costs_and_slacks_are_those_of_pulps_own_cbc(sense):
    ours, theirs = blend(sense=sense), blend(sense=sense)
    ours.solve(Branchwork(msg=False))
    theirs.solve(pulp.PULP_CBC_CMD(msg=False))
    for name in ("need", "limit", "loose"):
        assert (row(ours, name).pi, row(ours, name).slack) == approx(
            (row(theirs, name).pi, row(theirs, name).slack), abs=1e-6
        )
    assert [x.dj for x in ours.variables()] == approx([x.dj for x in theirs.variables()], abs=1e-6)


def test_statuses_and_the_relaxation():
    problem, relaxed = blend("Integer"), blend()
    relaxed.solve(Branchwork(msg=False))
    problem.solve(Branchwork(mip=False, msg=False))
    assert problem.objective.value() == approx(relaxed.objective.value())
    problem += problem.variables()[0] >= 10
    assert problem.solve(Branchwork(msg=False)) == pulp.LpStatusInfeasible and problem.objective.value() is None

    free = pulp.LpProblem("free")
    free += pulp.LpVariable("x")
    assert free.solve(Branchwork(msg=False)) == pulp.LpStatusUnbounded
    aimless = pulp.LpProblem("aimless")
    aimless += pulp.LpVariable("x") == 2
    assert aimless.solve(Branchwork(msg=False)) == pulp.LpStatusOptimal
    with pytest.raises(pulp.PulpSolverError, match="no option"):
        aimless.solve(Branchwork(options=["speed=11"]))


@pytest.mark.parametrize("kind, optimum", [("sos1", 3), ("sos2", 4)])
def test_special_ordered_sets(kind, optimum):
    problem = pulp.LpProblem("sets", pulp.LpMaximize)
    a, b, c = (pulp.LpVariable(name, 0, 1) for name in "abc")
    problem += 3 * a + b + 2 * c
    getattr(problem, kind)[0] = {c: 3, a: 1, b: 2}
    problem.solve(Branchwork(msg=False))
    assert problem.objective.value() == approx(optimum)


def split(endless):
    problem = pulp.LpProblem("split")
    items = [pulp.LpVariable(f"x{item}", cat="Binary") for item in range(60)]
    misses = [pulp.LpVariable(f"miss{row}", 0) for row in range(7)]
    problem += pulp.lpSum(misses) + 1000
    for weights, target, miss in zip(*endless, misses, strict=True):
        problem += pulp.lpDot(weights.tolist(), items) + miss == int(target)
    return problem, items


def test_limits_the_gap_a_warm_start_and_the_log(endless, tmp_path):
    problem, items = split(endless)
    assert problem.solve(Branchwork(msg=False, timeLimit=0)) == pulp.LpStatusNotSolved
    assert problem.sol_status == pulp.LpSolutionNoSolutionFound
    for limit, status in [({"timeLimit": 1}, "time_limit"), ({"maxNodes": 50}, "node_limit")]:
        solver = Branchwork(msg=False, **limit).copy()
        assert (problem.solve(solver), problem.sol_status) == (pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)
        assert solver.result.status == status
    for gap in [{"gapRel": 0.5}, {"gapAbs": 900}]:
        problem.solve(Branchwork(msg=False, **gap))
        assert problem.sol_status == pulp.LpSolutionOptimal and problem.objective.value() > 1000

    for item in items:
        item.setInitialValue(0)
    problem.solve(Branchwork(warmStart=True, threads=1, options={"solution_limit": 1}, logPath=str(tmp_path / "log")))
    assert problem.objective.value() == approx(1000 + endless[1].sum())
    assert "start" in (tmp_path / "log").read_text()
