"""The benchmark runner, benches/compare.py."""

import csv
import math
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

from conftest import COMMAND, ROOT
from pytest import approx

SCRIPT = ROOT / "benches" / "compare.py"
sys.path.append(str(SCRIPT.parent))
compare = SimpleNamespace(**runpy.run_path(str(SCRIPT)))
Run = compare.Run


def run(*arguments):
    command = [sys.executable, SCRIPT, "--bin", COMMAND, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_every_solver_is_timed_on_every_model(tmp_path):
    shutil.copy(ROOT / "examples" / "depots.lp", tmp_path)
    (tmp_path / "broken.mps").write_text("ROWS\n ? what\n")
    (tmp_path / "notes.txt").write_text("Not a model.")
    done = run(tmp_path, "--limit", "20", "--profile", tmp_path / "profile.svg")
    rows = list(csv.DictReader(done.stdout.splitlines()))

    assert done.returncode == 0, done.stderr
    assert [row["solver"] for row in rows] == ["branchwork", "highs", "scip"] * 2
    assert all(row["status"] != "optimal" for row in rows[:3])
    assert [float(row["objective"]) for row in rows[3:]] == approx([2827] * 3)
    assert done.stderr.count("1/2 solved") == 3
    assert "<svg" in (tmp_path / "profile.svg").read_text()


def test_the_quadratic_peers_see_the_sense_the_offset_and_every_kind_of_bound(tmp_path):
    """With z = 1, the row and y's bound are tight at x = 1.5 and y = 0.5."""
    (tmp_path / "hill.lp").write_text(
        "maximize\n 6 x + y + z + [ - 2 x^2 - 2 x * y - 2 y^2 ] / 2 + 10\n"
        "subject to\n cap: x + y + z <= 3\n one: z = 1\nbounds\n x free\n y >= 0.5\nend\n"
    )
    done = run(tmp_path, "--vs", "piqp", "clarabel")
    assert done.returncode == 0, done.stderr
    assert [float(row["objective"]) for row in csv.DictReader(done.stdout.splitlines())] == approx([17.25] * 3)


def test_a_folder_without_models_is_an_error(tmp_path):
    done = run(tmp_path)
    assert (done.returncode, done.stderr) == (2, f"error: {tmp_path} holds no MPS, LP or DIMACS file\n")


def test_an_unsolved_model_counts_as_the_limit_and_stays_out_of_the_profile():
    runs = {
        "a": [Run("optimal", 0, 3), Run("time_limit", 0, 1)],
        "b": [Run("optimal", 0, 1), Run("infeasible", None, 7)],
    }
    assert compare.shifted_mean(runs["a"], limit=15, shift=1) == approx(math.sqrt(4 * 16) - 1)
    assert compare.slowdowns(runs, shift=1) == {"a": [2], "b": [1, 1]}


def test_only_final_answers_can_disagree():
    best = Run("optimal", 1000)
    assert not compare.disagree([best, Run("optimal", 1000.1), Run("time_limit", 1200)])
    assert compare.disagree([best, Run("optimal", 1001)])
    assert compare.disagree([best, Run("infeasible")])


def test_losses_are_listed_worst_first():
    runs = {
        "branchwork": [Run("optimal", 0, 3), Run("optimal", 0, 1), Run("time_limit", 0, 1)],
        "b": [Run("optimal", 0, 2), Run("optimal", 0, 2), Run("optimal", 0, 4)],
    }
    lines = compare.losses([Path("x"), Path("y"), Path("z")], runs, limit=15, shift=1)
    assert lines == ["z: 15.000 s, and b 4.000 s", "x: 3.000 s, and b 2.000 s"]
