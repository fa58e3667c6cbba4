"""Solves one model with another solver, on one thread, and prints the result as JSON. Reading is not timed.

python benches/peers.py PEER MODEL SECONDS
"""

import gzip
import json
import math
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

GAP = 1e-4


@dataclass(frozen=True)
class Run:
    status: str
    objective: float | None = None
    seconds: float = math.inf


def open_highs(model: Path) -> Any:
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(model)) == highspy.HighsStatus.kError:
        raise OSError("HiGHS cannot read it")
    return highs


def run_highs(model: Path, limit: float, solver: str = "choose") -> Run:
    highs = open_highs(model)
    for option in [("threads", 1), ("time_limit", limit), ("mip_rel_gap", GAP), ("solver", solver)]:
        highs.setOptionValue(*option)
    start = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - start
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    return Run(status, highs.getInfo().objective_function_value if status == "optimal" else None, seconds)


def run_scip(model: Path, limit: float) -> Run:
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setParams({"limits/time": limit, "limits/gap": GAP})
    scip.readProblem(str(model))
    start = time.perf_counter()
    scip.optimize()
    seconds = time.perf_counter() - start
    status = scip.getStatus().replace("gaplimit", "optimal")
    return Run(status, scip.getObjVal() if status == "optimal" else None, seconds)


def run_clp(model: Path, limit: float) -> Run:
    """Clp reports its time only to a hundredth of a second, so the time of a run that just reads is taken off."""
    clock = [time.perf_counter()]
    for steps in [["-quit"], ["-seconds", str(limit), "-either"]]:
        log = subprocess.run(["clp", "-import", model, *steps], capture_output=True, text=True, check=True).stdout
        clock.append(time.perf_counter())
    seconds = max(0.0, clock[2] - 2 * clock[1] + clock[0])
    ending = re.search(r"^(Optimal|PrimalInfeasible|DualInfeasible) objective (\S+)", log, re.MULTILINE)
    if ending is None:
        return Run("stopped", None, seconds)
    status = {"Optimal": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}[ending[1]]
    return Run(status, float(ending[2]) if status == "optimal" else None, seconds)


@dataclass(frozen=True)
class Quadratic:
    """Minimise `cost'x + x'Hx/2`. The bounds are pairs of vectors, and the matrices SciPy's."""

    hessian: Any
    cost: Any
    rows: Any
    row_bounds: tuple[Any, Any]
    col_bounds: tuple[Any, Any]
    sign: int
    offset: float

    def solved(self, x: Any, seconds: float) -> Run:
        return Run("optimal", float(self.offset + self.sign * x @ (self.cost + 0.5 * (self.hessian @ x))), seconds)


def read_quadratic(model: Path) -> Quadratic | None:
    """Gives nothing for a model with integer columns."""
    import numpy as np
    from scipy.sparse import csc_matrix, tril

    read = open_highs(model).getModel()
    lp, stored, square = read.lp_, read.lp_.a_matrix_, (read.lp_.num_col_,) * 2
    if any(int(kind) for kind in lp.integrality_):
        return None
    sign, half = int(lp.sense_), csc_matrix(square)
    if read.hessian_.dim_:
        half = csc_matrix((read.hessian_.value_, read.hessian_.index_, read.hessian_.start_), square)
    return Quadratic(
        hessian=sign * csc_matrix(half + tril(half, -1).T),
        cost=sign * np.array(lp.col_cost_),
        rows=csc_matrix((stored.value_, stored.index_, stored.start_), (lp.num_row_, lp.num_col_)).tocsr(),
        row_bounds=(np.array(lp.row_lower_), np.array(lp.row_upper_)),
        col_bounds=(np.array(lp.col_lower_), np.array(lp.col_upper_)),
        sign=sign,
        offset=lp.offset_,
    )


def run_piqp(model: Path, limit: float) -> Run:
    """PIQP has no time limit of its own."""
    import numpy as np
    import piqp

    if (qp := read_quadratic(model)) is None:
        return Run("unsupported")
    lower, upper = qp.row_bounds
    fixed, ranged = np.flatnonzero(lower == upper), np.flatnonzero(lower != upper)
    data = [qp.rows[fixed].tocsc(), upper[fixed], qp.rows[ranged].tocsc(), lower[ranged], upper[ranged]]
    solver, start = piqp.SparseSolver(), time.perf_counter()
    solver.setup(qp.hessian, qp.cost, *data, *qp.col_bounds)
    solved = solver.solve() == piqp.PIQP_SOLVED
    seconds = time.perf_counter() - start
    return qp.solved(solver.result.x, seconds) if solved else Run("stopped", None, seconds)


def run_clarabel(model: Path, limit: float) -> Run:
    """Clarabel knows only `Ax + s = b` with `s` in a cone, so each finite row or column bound becomes a row."""
    import clarabel
    import numpy as np
    from scipy.sparse import csc_matrix, csr_matrix, identity, triu, vstack

    if (qp := read_quadratic(model)) is None:
        return Run("unsupported")
    lines = csr_matrix(vstack([qp.rows, identity(qp.cost.size)]))
    lower, upper = (np.concatenate(ends) for ends in zip(qp.row_bounds, qp.col_bounds, strict=True))
    fixed = np.flatnonzero(lower == upper)
    capped, floored = (np.flatnonzero(np.isfinite(end) & (lower != upper)) for end in (upper, lower))
    a = csc_matrix(vstack([lines[fixed], lines[capped], -lines[floored]]))
    b = np.concatenate([upper[fixed], upper[capped], -lower[floored]])
    cones = [clarabel.ZeroConeT(fixed.size), clarabel.NonnegativeConeT(b.size - fixed.size)]
    options = clarabel.DefaultSettings()
    options.verbose = False
    options.max_threads = 1
    options.time_limit = limit
    triangle, start = csc_matrix(triu(qp.hessian)), time.perf_counter()
    result = clarabel.DefaultSolver(triangle, qp.cost, a, b, cones, options).solve()
    seconds = time.perf_counter() - start
    solved = result.status == clarabel.SolverStatus.Solved
    return qp.solved(np.array(result.x), seconds) if solved else Run("stopped", None, seconds)


def run_lemon(model: Path, limit: float) -> Run:
    """For DIMACS files. LEMON times its own set-up and run, and has no time limit."""
    command: list[str | Path] = ["dimacs-solver", "-long", model]
    log = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=True).stdout
    phases = [line for line in log.splitlines() if line.startswith(("Setup", "Run"))]
    seconds = sum(float(line.rpartition("real: ")[2].removesuffix("s")) for line in phases)
    values = [line.split()[-1] for line in log.splitlines() if line.startswith(("Min flow cost", "Max flow value"))]
    return Run("optimal", float(values[0]), seconds) if values else Run("stopped", None, seconds)


PEERS: dict[str, Callable[[Path, float], Run]] = {
    "highs": run_highs,
    "highs-ipm": lambda model, limit: run_highs(model, limit, "ipm"),
    "scip": run_scip,
    "clp": run_clp,
    "piqp": run_piqp,
    "clarabel": run_clarabel,
    "lemon": run_lemon,
}


def main(peer: str, model: Path, limit: float) -> None:
    """Not every peer knows gzip, or the suffix of a QP."""
    packed = model.suffix.lower() == ".gz"
    suffix = Path(model.stem if packed else model.name).suffix.lower().replace(".qps", ".mps")
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "model" + suffix)
        plain.write_bytes(gzip.decompress(model.read_bytes()) if packed else model.read_bytes())
        print("\n" + json.dumps(vars(PEERS[peer](plain, limit))))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), float(sys.argv[3]))
