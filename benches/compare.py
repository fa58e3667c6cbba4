"""Times Branchwork beside HiGHS and SCIP on a folder of models, and draws a performance profile.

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
from dataclasses import dataclass
from pathlib import Path

GAP = 1e-4
SUFFIXES = {".mps", ".qps", ".lp"}
FINAL = {"optimal", "infeasible", "unbounded"}
US = "branchwork"


@dataclass(frozen=True)
class Run:
    status: str
    objective: float | None = None
    seconds: float = math.inf


def run_highs(model: Path, limit: float) -> Run:
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("time_limit", limit)
    highs.setOptionValue("mip_rel_gap", GAP)
    if highs.readModel(str(model)) == highspy.HighsStatus.kError:
        return Run("unreadable")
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


PEERS = {"highs": run_highs, "scip": run_scip}


def measure(solver: str, model: Path, arguments: argparse.Namespace) -> Run:
    """In a process of its own, so that a crash or an overrun costs one run."""
    limit = str(arguments.limit)
    if solver == US:
        command = [arguments.bin, "solve", model, "--threads", "1", "--time-limit", limit, "--json", *arguments.flag]
    else:
        command = [sys.executable, __file__, model, "--limit", limit, "--as-peer", solver]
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
    return Run(answer["status"], answer["objective"], seconds)


def disagree(runs: Sequence[Run]) -> bool:
    finished = [run for run in runs if run.status in FINAL]
    objectives = [run.objective for run in finished if run.status == "optimal" and run.objective is not None]
    if objectives and not math.isclose(min(objectives), max(objectives), rel_tol=2 * GAP, abs_tol=1e-6):
        return True
    return bool(objectives) and len(objectives) < len(finished)


def shifted_mean(runs: Sequence[Run], limit: float, shift: float) -> float:
    times = [min(run.seconds, limit) if run.status in FINAL else limit for run in runs]
    return math.exp(sum(math.log(seconds + shift) for seconds in times) / len(times)) - shift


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
    parser.add_argument("folder", type=Path, help="holds MPS and LP files, plain or gzipped")
    parser.add_argument("--bin", default=US, help="the Branchwork command (default: %(default)s)")
    parser.add_argument("--vs", nargs="+", choices=PEERS, default=list(PEERS), help="the peers (default: both)")
    parser.add_argument("--limit", type=float, default=60, help="seconds for a run (default: %(default)s)")
    parser.add_argument("--shift", type=float, default=1, help="seconds added to each time in ratios (default: 1)")
    parser.add_argument("--flag", action="append", default=[], help="for Branchwork, as in --flag=--method=barrier")
    parser.add_argument("--profile", type=Path, help="draw the performance profile, as .svg, .png or .pdf")
    parser.add_argument("--as-peer", choices=PEERS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not (arguments.limit > 0 and arguments.shift > 0):
        parser.error("--limit and --shift have to be positive")
    return arguments


def main() -> int:
    """Writes every run as CSV, and the means to standard error. The exit code is 1 if two answers disagree."""
    arguments = parse_arguments()
    if arguments.as_peer:
        print(json.dumps(vars(PEERS[arguments.as_peer](arguments.folder, arguments.limit))))
        return 0
    files = sorted(arguments.folder.resolve().iterdir())
    models = [path for path in files if Path(path.name.lower().removesuffix(".gz")).suffix in SUFFIXES]
    if not models:
        raise FileNotFoundError(f"{arguments.folder} holds no MPS or LP file")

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
