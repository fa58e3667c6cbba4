import branchwork.pyomo
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.opt import SolverStatus, TerminationCondition
from pytest import approx


def blend(domain=pyo.Reals, sense=pyo.minimize):
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = (pyo.Var(domain=domain, bounds=(low, 9.5)) for low in (0, None, 1))
    model.fee, model.unused, model.price = pyo.Var(initialize=2), pyo.Var(), pyo.Param(initialize=3, mutable=True)
    model.fee.fix()
    model.cost = pyo.Objective(
        expr=sense * (model.price * model.x - 2 * model.y + 4 * model.z) + model.fee, sense=sense
    )
    model.need = pyo.Constraint(expr=2 * model.x + model.y + model.z + model.fee >= 13.3)
    model.part = pyo.Block()
    model.part.band = pyo.Constraint(expr=(-20, 3 * model.y - model.x + 1, 5.5))
    model.off = pyo.Constraint(expr=model.x <= -1)
    model.off.deactivate()
    return model


def with_duals(model):
    model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_objective_is_that_of_highs(domain, sense, coordinator):
    ours, theirs = blend(domain, sense), blend(domain, sense)
    results = pyo.SolverFactory("branchwork", coordinator=coordinator).solve(ours)
    pyo.SolverFactory("appsi_highs").solve(theirs)
    pyo.assert_optimal_termination(results)
    assert pyo.value(ours.cost) == approx(pyo.value(theirs.cost))
    assert (results.problem.lower_bound, results.problem.upper_bound) == approx((pyo.value(ours.cost),) * 2, rel=1e-4)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_and_reduced_costs_are_those_of_highs(sense):
    ours, theirs = with_duals(blend(sense=sense)), with_duals(blend(sense=sense))
    pyo.SolverFactory("branchwork").solve(ours)
    pyo.SolverFactory("appsi_highs").solve(theirs)
    for suffix, name in [("dual", "need"), ("dual", "part.band"), ("rc", "x"), ("rc", "z")]:
        assert ours.component(suffix)[ours.find_component(name)] == approx(
            theirs.component(suffix)[theirs.find_component(name)]
        )


def test_a_quadratic_objective_and_loading_later():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var(domain=pyo.Integers)
    model.distance = pyo.Objective(expr=(model.x - model.y - 0.5) ** 2 + (model.y - 2.6) ** 2)
    results = pyo.SolverFactory("branchwork").solve(model, load_solutions=False)
    assert model.x.value is None and results.problem.upper_bound == approx(0.16)
    model.solutions.load_from(results)
    assert (model.x.value, model.y.value) == approx((3.5, 3))


@pytest.mark.parametrize("level, optimum", [(1, 3), (2, 4)])
def test_special_ordered_sets(level, optimum):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1, 2], bounds=(0, 1))
    model.gain = pyo.Objective(expr=3 * model.x[0] + model.x[1] + 2 * model.x[2], sense=pyo.maximize)
    model.choice = pyo.SOSConstraint(var=model.x, sos=level)
    pyo.SolverFactory("branchwork").solve(model)
    assert pyo.value(model.gain) == approx(optimum)


def test_statuses():
    solver, infeasible, unbounded = pyo.SolverFactory("branchwork"), blend(), blend()
    infeasible.off.activate()
    unbounded.cost.expr += unbounded.unused
    for model, condition in [
        (infeasible, TerminationCondition.infeasible),
        (unbounded, TerminationCondition.unbounded),
    ]:
        results = solver.solve(model)
        assert (results.solver.termination_condition, results.solver.status) == (condition, SolverStatus.warning)
        assert model.x.value is None
    assert solver.available() and branchwork.__version__.startswith(".".join(map(str, solver.version())))


@pytest.mark.parametrize(
    "part, cause",
    [
        (lambda model: pyo.Constraint(expr=model.x * model.y <= 1), "extra is not linear"),
        (lambda model: pyo.Objective(expr=model.x), "2 active objectives"),
        (lambda model: Disjunction(expr=[[model.x <= 1], [model.x >= 2]]), "active Disjunct"),
    ],
)
def test_what_cannot_be_solved_is_named(part, cause):
    model = blend()
    model.extra = part(model)
    with pytest.raises(branchwork.InputError, match=cause):
        pyo.SolverFactory("branchwork").solve(model)


def test_limits_the_gap_a_warm_start_and_the_log(endless, capsys):
    (weights, targets), model, solver = endless, pyo.ConcreteModel(), pyo.SolverFactory("branchwork")
    model.x, model.miss = pyo.Var(range(60), domain=pyo.Binary), pyo.Var(range(7), bounds=(0, None))
    model.cost = pyo.Objective(expr=sum(model.miss.values()) + 1000)
    model.rows = pyo.Constraint(
        range(7), rule=lambda m, i: sum(weights[i, j] * m.x[j] for j in m.x) + m.miss[i] == targets[i]
    )
    results = solver.solve(model, timelimit=1)
    assert results.solver.termination_condition == TerminationCondition.maxTimeLimit
    assert results.problem.lower_bound < results.problem.upper_bound == approx(pyo.value(model.cost))
    assert pyo.check_optimal_termination(solver.solve(model, options={"gap": 0.5}))

    model.x.set_values(dict.fromkeys(range(60), 0))
    solver.options.update({"solution_limit": 1, "threads": 1})
    solver.solve(model, warmstart=True, tee=True)
    assert pyo.value(model.cost) == approx(1000 + targets.sum()) and "start" in capsys.readouterr().out
