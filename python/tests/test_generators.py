"""The model generators in benches/."""

import importlib
import itertools
import json
import subprocess
import sys
from random import Random

import numpy as np
import pytest
from conftest import COMMAND, ROOT
from pytest import approx

sys.path.append(str(ROOT / "benches"))
block_models, generate, miqp_models, networks, peers = map(
    importlib.import_module, ["block_models", "generate", "miqp_models", "network_models", "peers"]
)


def optimum(path, *flags):
    answer = json.loads(subprocess.check_output([COMMAND, "solve", path, "--json", *flags]))
    assert answer["status"] == "optimal"
    return answer["objective"]


@pytest.mark.parametrize(
    "make", [block_models.multicommodity_flow, block_models.traffic_assignment, block_models.multi_account_portfolio]
)
def test_a_model_decomposes_by_its_block_file_to_the_optimum_of_highs(make, tmp_path):
    path = tmp_path / "model.mps"
    generate.write_model(path, lambda rng: make(rng, 16 if "account" in make.__name__ else 4, 3))
    decomposed = optimum(path, "--blocks", path.with_suffix(".dec"), "--method", "decomposition")
    # `run_highs` sets the number of threads, which HiGHS rejects once another test has used it in this process.
    highs = peers.open_highs(path)
    highs.run()
    assert decomposed == approx(highs.getInfo().objective_function_value, rel=1e-5)


def test_a_network_has_one_optimum_in_both_formats(tmp_path):
    network = networks.random_network(Random(1), 60, 4)
    generate.write_model(tmp_path / "flow.min", lambda _: network.dimacs_lines())
    generate.write_model(tmp_path / "flow.mps", lambda _: network.as_lp())
    generate.write_model(tmp_path / "ranged.mps", lambda _: network.as_lp(allowed_deviation=0.2))
    assert optimum(tmp_path / "flow.min") == optimum(tmp_path / "flow.mps") > optimum(tmp_path / "ranged.mps")


def test_the_least_squares_objective_is_the_squared_residual(tmp_path):
    generate.write_model(tmp_path / "closest.mps", lambda _: miqp_models.integer_least_squares(Random(1), 2))
    rng = Random(1)
    design = np.array(miqp_models.gaussian_matrix(rng, 3, 2))
    observed = np.round(design @ [rng.uniform(-4, 4) for _ in range(2)], 3)
    least = min(np.sum((design @ point - observed) ** 2) for point in itertools.product(range(-10, 11), repeat=2))
    assert optimum(tmp_path / "closest.mps") == approx(least, abs=1e-6)


def test_the_files_are_the_same_on_every_run(tmp_path):
    for run in "ab":
        subprocess.run([sys.executable, "-B", ROOT / "benches" / "generate.py", tmp_path / run, "miqps"], check=True)
    first, second = ({path.name: path.read_bytes() for path in tmp_path.glob(f"{run}/miqps/*")} for run in "ab")
    assert len(first) == 9 and first == second
