"""Tables of docs/benchmarks.md. Run `python -m benchmarks.taxi --help` from the repository's root.

Every run has one worker, and as many run side by side as there are cores.
"""

import csv
import math
import re
import tempfile
import time
from pathlib import Path
from statistics import fmean

import satchel
from benchmarks import peer_routers
from benchmarks.processes import in_processes, solve_in_a_process
from benchmarks.tables import SEED, Row, Steps, main, read_optima, rows_of
from satchel.evaluation.results import Result
from satchel.reports.tables import format_seconds

PARK_SECONDS = 30
BOSTON = """
only = { "Pickup Type" = "d2d" }
max_ride = 60
speed = 25
"""


def _solve(instance: object, method: str, seconds: float, settings: dict[str, object] | None = None) -> Result:
    result = satchel.solve("taxi", instance, method, time_limit=seconds, workers=1, settings=settings)
    assert result.objective is not None, result.note
    return result


def _families(folder: Path, pattern: str) -> dict[str, list[Path]]:
    families: dict[str, list[Path]] = {}
    for path in sorted(folder.glob("*.txt")):
        families.setdefault(re.match(pattern, path.stem)[0], []).append(path)
    return families


def cordeau(folders: list[Path]) -> Steps:
    """`search` on a folder of Cordeau's files, for 10 s on sets a and b and 30 s on set R"""

    def row(folder: Path, family: str, paths: list[Path]) -> Row:
        seconds, best = 30 if family == "R" else 10, read_optima(folder, "best")
        results = in_processes(_solve, [(path, "search", seconds) for path in paths])
        gaps = [100 * (round(result.objective, 2) / best[result.instance] - 1) for result in results]
        return {
            "Set": family,
            "Instances": str(len(paths)),
            "Time": f"{seconds} s",
            "Mean gap %": f"{fmean(gaps):.3f}",
            "Worst %": f"{max(gaps):.2f}",
            "Within 0.005%": str(sum(gap < 0.005 for gap in gaps)),
        }

    return rows_of(row, [(folder, *each) for folder in folders for each in _families(folder, ".").items()])


def _contend(path: Path, solver: str) -> tuple[float, float, float]:
    """Vehicles, distance and seconds; infinite without a valid plan."""
    (instance,) = satchel.read("taxi", path)
    began = time.perf_counter()
    solution = (
        _solve(instance, "search", 20).solution if solver == "search" else getattr(peer_routers, solver)(instance, 20)
    )
    seconds, verdict = time.perf_counter() - began, satchel.check("taxi", instance, solution)
    vehicles = sum(bool(route["visits"]) for route in solution["routes"])
    return (vehicles, round(verdict.objective, 2), seconds) if verdict.valid else (math.inf, math.inf, seconds)


def lilim(folders: list[Path]) -> Steps:
    """`search`, OR-Tools and VROOM for 20 s on a folder of Li and Lim's files"""
    found: dict[str, list[tuple[float, float, float]]] = {}

    def row(folder: Path, solver: str, title: str) -> Row:
        paths, fewest, shortest = (
            sorted(folder.glob("*.txt")),
            read_optima(folder, "vehicles"),
            read_optima(folder, "best"),
        )
        for name in ("search", solver):
            found[name] = found.get(name) or in_processes(_contend, [(path, name) for path in paths])
        runs = dict(zip((path.stem for path in paths), found[solver], strict=True))
        gaps = [100 * (run[1] / round(shortest[name], 2) - 1) for name, run in runs.items() if run[0] == fewest[name]]
        pairs = [(ours[:2], theirs[:2]) for ours, theirs in zip(found["search"], found[solver], strict=True)]
        return {
            "Solver": title,
            "Valid": f"{sum(run[0] < math.inf for run in runs.values())} of {len(runs)}",
            "Best-known vehicles": str(len(gaps)),
            "Their mean distance gap %": f"{fmean(gaps):.3f}",
            "Better than `search`": str(sum(theirs < ours for ours, theirs in pairs)),
            "Worse": str(sum(theirs > ours for ours, theirs in pairs)),
            "Mean time": f"{fmean(run[2] for run in runs.values()):.0f} s",
        }

    solvers = ("search", "`search`"), ("vroom", "VROOM"), ("or_tools", "OR-Tools")
    return rows_of(row, [(folder, *each) for folder in folders for each in solvers])


def park(folders: list[Path]) -> Steps:
    """`search` on those of a folder of Park's instances that have a published number of buses"""

    def row(path: Path, published: dict[int, int]) -> Row:
        results = in_processes(_solve, [(path, "search", PARK_SECONDS, {"max_ride": limit}) for limit in published])
        cells = {"Instance": path.name, "Stops": f"{satchel.read('taxi', path)[0].size:,}"}
        for (limit, best), result in zip(published.items(), results, strict=True):
            cells |= {f"{limit} minutes": str(result.objective), f"Published, {limit}": str(best)}
        return cells

    cases: dict[Path, dict[int, int]] = {}
    for folder in folders:
        for line in csv.DictReader((folder / "reference.csv").read_text().splitlines()):
            if line["best"]:
                cases.setdefault(folder / line["instance"], {})[int(line["max_ride_s"]) // 60] = int(line["best"])
    return rows_of(row, cases.items())


def small(folders: list[Path]) -> Steps:
    """generated counties, against the optimum that `exact` proves"""

    def row(size: int, count: int, method: str, seconds: float) -> Row:
        instances = satchel.generate("taxi", size=size, count=count, seed=SEED)
        optima, results = (
            in_processes(_solve, [(each, *run) for each in instances]) for run in (("exact", 60), (method, seconds))
        )
        gaps = [
            100 * (ours.objective / best.objective - 1)
            for ours, best in zip(results, optima, strict=True)
            if best.status == "optimal"
        ]
        return {
            "Pupils": str(size),
            "Method": f"`{method}`, {seconds:g} s",
            "Optimal": f"{sum(gap < 1e-9 for gap in gaps)} of {len(gaps)}",
            "Proven": str(sum(result.status == "optimal" for result in results)),
            "Mean gap %": f"{fmean(gaps):.2f}",
            "Mean time": format_seconds(fmean(result.seconds for result in results)),
        }

    cases = [(10, 20, "exact", 60), (10, 20, "search", 1), (10, 20, "pgreedy", 1), (10, 4, "exact:model=paper", 20)]
    return rows_of(row, [*cases, (15, 6, "exact", 60)])


def counties(folders: list[Path]) -> Steps:
    """`search` for 60 s against `pgreedy` for 300 s, on two generated counties of 696 pupils"""
    instances = satchel.generate("taxi", size=696, count=2, seed=SEED)

    def row(method: str, seconds: int) -> Row:
        results = in_processes(_solve, [(each, method, seconds) for each in instances])
        plans = (f"{result.objective:,.0f} with {len(result.solution['routes'])} vehicles" for result in results)
        return {"Method": f"`{method}`, {seconds} s", **dict(zip(("First county", "Second"), plans, strict=True))}

    return rows_of(row, [("pgreedy", 300), ("search", 60)])


def boston(folders: list[Path]) -> Steps:
    """the whole command on Boston's door-to-door pupils, from a folder with students.xlsx and bps-buses.xlsx"""

    def row(folder: Path, seconds: int) -> Row:
        with tempfile.TemporaryDirectory() as scratch:
            (settings := Path(scratch, "boston.toml")).write_text(BOSTON)
            flags = "--set", f"settings={settings}", "--set", f"vehicles={folder / 'bps-buses.xlsx'}"
            done = solve_in_a_process("taxi", folder / "students.xlsx", *flags, "--time-limit", seconds)
        return {
            "Time limit": f"{seconds} s",
            "Status": done.result["status"],
            "Buses": str(len(done.result["solution"]["routes"])),
            "Cost": f"{done.result['objective']:,.0f}",
            "Whole command": f"{done.seconds:.0f} s",
            "Memory": f"{done.megabytes:,.0f} MB",
        }

    return rows_of(row, [(folder, seconds) for folder in folders for seconds in (60,)])


if __name__ == "__main__":
    main("taxi", {table.__name__: table for table in (small, counties, cordeau, lilim, park, boston)})
