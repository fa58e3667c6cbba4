"""A misspelt option, or one of HiGHS or Gurobi, gets a hint in every Python interface."""

import branchwork
import branchwork.pyomo
import pulp
import pyomo.environ as pyo
import pytest
from branchwork.pulp import Branchwork

pytestmark = pytest.mark.parametrize(
    "name, meant", [("MIPGap", "gap"), ("mipgap", "gap"), ("mip_max_nodes", "node_limit"), ("time_limt", "time_limit")]
)


def test_solve_gives_the_hint(name, meant, coordinator):
    with pytest.raises(branchwork.InputError, match=f"Did you mean '{meant}'"):
        branchwork.solve([1], options={name: 1}, coordinator=coordinator)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pulp_gives_the_hint(name, meant):
    problem = pulp.LpProblem()
    problem += pulp.LpVariable("x") == 2
    with pytest.raises(pulp.PulpSolverError, match=f"Did you mean '{meant}'"):
        problem.solve(Branchwork(msg=False, options=[f"{name}=1"]))


def test_pyomo_gives_the_hint(name, meant):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1))
    model.cost = pyo.Objective(expr=model.x)
    with pytest.raises(branchwork.InputError, match=f"Did you mean '{meant}'"):
        pyo.SolverFactory("branchwork").solve(model, options={name: 1})
