"""Files as other programs write and read them. Cbc and GLPK come from Debian's coinor-cbc and glpk-utils."""

import bz2
import gzip
import json
import lzma
import subprocess

import branchwork
import highspy
import numpy as np
import pulp
import pyomo.environ as pyo
import pyscipopt
import pytest
import zstandard
from conftest import COMMAND, ROOT
from pytest import approx

pytestmark = pytest.mark.filterwarnings("ignore")

COLS, ROWS, SEEDS = 12, 8, range(12)
BOUNDS = [(0, None), (None, None), (-3, 4), (None, -1), (2, None), (1, 1), (0, 1), (-6, -2), (None, 5)]


class Sample:
    """A feasible and bounded MIP with every kind of bound and side, a sense and a constant."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.bounds = [BOUNDS[kind] for kind in rng.integers(len(BOUNDS), size=COLS)]
        point = np.array([next((end for end in pair if end is not None), 0) for pair in self.bounds])
        self.A = np.vstack([rng.integers(-9, 10, (ROWS, COLS)) * (rng.random((ROWS, COLS)) < 0.6) / 4, np.eye(COLS)])
        shapes = [(None, 2), (-1, None), (0, 0), (-1.5, 2.5)]
        around = [shapes[kind] for kind in rng.integers(4, size=ROWS)] + [(-7.5, 7.5)] * COLS
        activities = (self.A @ point).tolist()
        self.sides = [
            [None if by is None else at + by for by in pair] for at, pair in zip(activities, around, strict=True)
        ]
        self.c, self.integer = (rng.integers(-20, 21, COLS) / 8).tolist(), rng.random(COLS) < 0.5
        self.maximize, self.offset = bool(seed % 2), 12.5 * (seed % 3 - 1)

    def highs(self):
        highs = highspy.Highs()
        highs.silent()
        for cost, (lower, upper), integer in zip(self.c, map(ends, self.bounds), self.integer, strict=True):
            highs.addVariable(lower, upper, cost, highspy.HighsVarType(int(integer)))
        for line, (lower, upper) in zip(self.A, map(ends, self.sides), strict=True):
            highs.addRow(lower, upper, np.count_nonzero(line), np.flatnonzero(line), line[line != 0])
        highs.changeObjectiveSense(highspy.ObjSense(-1 if self.maximize else 1))
        highs.changeObjectiveOffset(self.offset)
        return highs

    def pulp(self):
        problem = pulp.LpProblem("sample", pulp.LpMaximize if self.maximize else pulp.LpMinimize)
        x = [
            pulp.LpVariable(f"x({j},a)", *self.bounds[j], "Integer" if self.integer[j] else "Continuous")
            for j in range(COLS)
        ]
        problem += pulp.lpDot(self.c, x)
        for line, (lower, upper) in zip(self.A.tolist(), self.sides, strict=True):
            if lower is not None:
                problem += pulp.lpDot(line, x) >= lower
            if upper is not None:
                problem += pulp.lpDot(line, x) <= upper
        return problem

    def pyomo(self):
        model = pyo.ConcreteModel()
        kind = [pyo.Integers if integer else pyo.Reals for integer in self.integer]
        model.x = pyo.Var(range(COLS), bounds=lambda _, j: self.bounds[j], domain=lambda _, j: kind[j])
        dot = lambda line: sum(float(a) * model.x[j] for j, a in enumerate(line))
        model.gain = pyo.Objective(
            expr=dot(self.c) + self.offset, sense=pyo.maximize if self.maximize else pyo.minimize
        )
        model.rows = pyo.Constraint(
            range(len(self.A)), rule=lambda _, i: (self.sides[i][0], dot(self.A[i]), self.sides[i][1])
        )
        return model


def ends(pair):
    return -np.inf if pair[0] is None else pair[0], np.inf if pair[1] is None else pair[1]


def optimum(highs):
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getInfo().objective_function_value


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def by_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    return scip


def write(writer, sample, path):
    """Takes from the sample what the writer's format cannot say."""
    source = path.with_name("source.mps")
    if writer in ("cbc", "glpk", "glpk fixed"):
        sample.maximize = False
    if writer in ("pulp", "glpk", "glpk fixed") or (writer, path.suffix) == ("cbc", ".lp"):
        sample.offset = 0
    sample.highs().writeModel(str(source))
    match writer:
        case "highs":
            sample.highs().writeModel(str(path))
        case "scip":
            by_scip(source).writeProblem(str(path), verbose=False)
        case "pulp":
            sample.pulp().writeLP(str(path)) if path.suffix == ".lp" else sample.pulp().writeMPS(str(path))
        case "pyomo" | "pyomo names":
            sample.pyomo().write(str(path), io_options={"symbolic_solver_labels": writer == "pyomo names"})
        case "cbc":
            subprocess.run(["cbc", source, "-presolve", "off", "-export", path], check=True, capture_output=True)
            return path if path.exists() else path.with_name(f"{path.name}.gz")
        case _:
            flag = "--wlp" if path.suffix == ".lp" else "--wmps" if writer == "glpk fixed" else "--wfreemps"
            subprocess.run(["glpsol", "--freemps", source, "--check", flag, path], check=True, capture_output=True)
    return path


@pytest.mark.parametrize("extension", ["mps", "lp"])
@pytest.mark.parametrize("writer", ["highs", "scip", "pulp", "pyomo", "pyomo names", "cbc", "glpk", "glpk fixed"])
def test_another_programs_file_is_read_as_it_was_meant(writer, extension, tmp_path):
    for seed in SEEDS:
        sample = Sample(seed)
        path = write(writer, sample, tmp_path / f"sample{seed}.{extension}")
        assert branchwork.solve_file(path, gap=0).objective == approx(optimum(sample.highs()), abs=1e-4), path


@pytest.mark.parametrize("name", ["ours.mps", "ours.lp", "ours.mps.gz", "fixed.mps"])
def test_highs_and_scip_read_our_files(name, tmp_path):
    sources = [write("highs", Sample(seed), tmp_path / f"sample{seed}.mps") for seed in SEEDS]
    for source in [*sources, *(ROOT / "examples").glob("*.lp"), ROOT / "examples" / "canals.min"]:
        flags = ["--format", "fixed-mps"] if name == "fixed.mps" else []
        subprocess.run([COMMAND, "convert", source, tmp_path / name, *flags], check=True, capture_output=True)
        scip, expected = (
            by_scip(tmp_path / name),
            approx(branchwork.solve_file(source, gap=0).objective, abs=1e-4, rel=1e-5),
        )
        scip.optimize()
        assert (optimum(by_highs(tmp_path / name)), scip.getObjVal()) == (expected, expected), source


PACKINGS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": zstandard.ZstdCompressor(write_checksum=True).compress,
}


@pytest.mark.parametrize("extension, pack", PACKINGS.items())
def test_a_compressed_file_is_read_whole_or_refused(extension, pack, tmp_path):
    text, path = (ROOT / "examples" / "depots.lp").read_bytes(), tmp_path / f"MODEL.LP.{extension.upper()}"
    packed = pack(text[:500]) + pack(text[500:])
    path.write_bytes(packed)
    assert branchwork.solve_file(path).objective == approx(2827)
    piped = subprocess.run([COMMAND, "solve", "-", "--json"], input=packed, capture_output=True, check=True)
    assert json.loads(piped.stdout)["objective"] == approx(2827)

    for damaged in [packed[:-1], packed[:-30], packed[:-3] + bytes([packed[-3] ^ 1]) + packed[-2:]]:
        path.write_bytes(damaged)
        with pytest.raises(branchwork.InputError, match="cut short or damaged"):
            branchwork.solve_file(path)


def test_a_file_that_unpacks_without_end_is_refused(tmp_path):
    (tmp_path / "endless.mps.zst").write_bytes(PACKINGS["zst"]((b"*" * 999 + b"\n") * 10_000) * 10_000)
    with pytest.raises(branchwork.InputError, match="unpacks to over 64 MiB"):
        branchwork.solve_file(tmp_path / "endless.mps.zst")
