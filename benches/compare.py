"""Times Branchwork beside other solvers on a folder of models, and draws a performance profile.

pip install highspy matplotlib pyscipopt
python benches/compare.py FOLDER --profile profile.svg
"""

import argparse
import csv
import json
import math
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import peers
from peers import GAP, PEERS, Run

SUFFIXES = {".mps", ".qps", ".lp", ".min", ".max"}
FINAL = {"optimal", "infeasible", "unbounded"}
US = "branchwork"
LISTED_LOSSES = 5


def measure(solver: str, model: Path, arguments: argparse.Namespace) -> Run:
    """In a process of its own, so that a crash or an overrun costs one run."""
    limit = str(arguments.limit)
    if solver == US:
        command = [arguments.bin, "solve", model, "--threads", "1", "--time-limit", limit, "--json", *arguments.flag]
        if arguments.blocks:
            command += ["--blocks", model.with_name(Path(model.name.removesuffix(".gz")).stem + ".dec")]
    else:
        command = [sys.executable, peers.__file__, solver, model, limit]
    start = time.perf_counter()
    try:
        process = subprocess.run(command, capture_output=True, timeout=2 * arguments.limit + 60, check=False)
        seconds = time.perf_counter() - start
        answer = json.loads(process.stdout.splitlines()[-1] if solver in PEERS else process.stdout)
    except subprocess.TimeoutExpired:
        return Run("overran")
    except (IndexError, ValueError):
        print(f"{solver} on {model}: {process.stderr.decode(errors='replace').strip()}", file=sys.stderr)
        return Run("failed")
    seconds = seconds - answer["read_seconds"] if solver == US else answer["seconds"]
    return Run(answer["status"] if seconds <= arguments.limit else "time limit", answer["objective"], seconds)


def disagree(runs: Sequence[Run]) -> bool:
    finished = [run for run in runs if run.status in FINAL]
    objectives = [run.objective for run in finished if run.status == "optimal" and run.objective is not None]
    if objectives and not math.isclose(min(objectives), max(objectives), rel_tol=2 * GAP, abs_tol=1e-6):
        return True
    return bool(objectives) and len(objectives) < len(finished)


def charged(run: Run, limit: float) -> float:
    return run.seconds if run.status in FINAL else limit


def shifted_mean(runs: Sequence[Run], limit: float, shift: float) -> float:
    return math.exp(sum(math.log(charged(run, limit) + shift) for run in runs) / len(runs)) - shift


def losses(models: Sequence[Path], runs: dict[str, list[Run]], limit: float, shift: float) -> list[str]:
    """The models on which a peer is faster, worst first."""
    found = []
    for at, model in enumerate(models):
        own = charged(runs[US][at], limit)
        best, peer = min((charged(runs[name][at], limit), name) for name in runs if name != US)
        if best < own:
            found.append(((own + shift) / (best + shift), f"{model.name}: {own:.3f} s, and {peer} {best:.3f} s"))
    return [line for _, line in sorted(found, reverse=True)]


def slowdowns(runs: dict[str, list[Run]], shift: float) -> dict[str, list[float]]:
    """For each solver, its time over the best one's on the models that it solved, in rising order."""
    times = {name: [run.seconds + shift if run.status in FINAL else math.inf for run in runs[name]] for name in runs}
    best = [min(on_model) for on_model in zip(*times.values(), strict=True)]
    return {
        name: sorted(own / least for own, least in zip(times[name], best, strict=True) if own < math.inf)
        for name in runs
    }


def draw_profile(runs: dict[str, list[Run]], shift: float, path: Path) -> None:
    from matplotlib.figure import Figure

    ratios = slowdowns(runs, shift)
    widest = 1.1 * max([2.0, *(ratio for own in ratios.values() for ratio in own)])
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name, own in ratios.items():
        shares = [100 * count / len(runs[name]) for count in range(len(own) + 1)]
        axes.step([1, *own, widest], [*shares, shares[-1]], where="post", label=name)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Time over the fastest solver's", ylabel="Models solved, %", xlim=(1, widest), ylim=(0, 102))
    axes.legend(loc="lower right")
    figure.savefig(path)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="holds MPS, LP or DIMACS files, plain or gzipped")
    parser.add_argument("--bin", default=US, help="the Branchwork command (default: %(default)s)")
    parser.add_argument("--vs", nargs="+", choices=PEERS, default=["highs", "scip"], help="default: highs scip")
    parser.add_argument("--limit", type=float, default=60, help="seconds for a run (default: %(default)s)")
    parser.add_argument("--shift", type=float, default=1, help="seconds added to each time in ratios (default: 1)")
    parser.add_argument("--flag", action="append", default=[], help="for Branchwork, as in --flag=--method=barrier")
    parser.add_argument("--blocks", action="store_true", help="give Branchwork the .dec file beside each model")
    parser.add_argument("--profile", type=Path, help="draw the performance profile, as .svg, .png or .pdf")
    arguments = parser.parse_args()
    if not (arguments.limit > 0 and arguments.shift > 0):
        parser.error("--limit and --shift have to be positive")
    return arguments


def main() -> int:
    """Writes every run as CSV, and the means to standard error. The exit code is 1 if two answers disagree."""
    arguments = parse_arguments()
    files = sorted(arguments.folder.resolve().iterdir())
    models = [path for path in files if Path(path.name.lower().removesuffix(".gz")).suffix in SUFFIXES]
    if not models:
        raise FileNotFoundError(f"{arguments.folder} holds no MPS, LP or DIMACS file")

    runs: dict[str, list[Run]] = {name: [] for name in [US, *arguments.vs]}
    table, disputed = csv.writer(sys.stdout, lineterminator="\n"), []
    table.writerow(["model", "solver", "status", "objective", "seconds"])
    for model in models:
        for name, own in runs.items():
            own.append(run := measure(name, model, arguments))
            table.writerow([model.name, name, run.status, run.objective, f"{run.seconds:.4f}"])
            sys.stdout.flush()
        if disagree([own[-1] for own in runs.values()]):
            disputed.append(model.name)

    means = {name: shifted_mean(own, arguments.limit, arguments.shift) for name, own in runs.items()}
    for name, own in runs.items():
        solved = sum(run.status in FINAL for run in own)
        ratio = f"; Branchwork takes {means[US] / means[name]:.2f} of that" if name != US else ""
        print(f"{name}: {solved}/{len(own)} solved, mean {means[name]:.3f} s{ratio}", file=sys.stderr)
    behind = losses(models, runs, arguments.limit, arguments.shift)
    print(f"Behind on {len(behind)} of {len(models)}", *behind[:LISTED_LOSSES], sep="\n  ", file=sys.stderr)
    if arguments.profile:
        draw_profile(runs, arguments.shift, arguments.profile)
    if disputed:
        print(f"The answers disagree on {', '.join(disputed)}", file=sys.stderr)
    return 1 if disputed else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
