"""Tables of docs/benchmarks.md. Run `python -m benchmarks.btsp --help` from the repository's root."""

import tempfile
from pathlib import Path
from statistics import fmean, median

import satchel
from benchmarks.processes import solve_in_a_process, write_instance
from benchmarks.tables import SEED, Row, Steps, main, rows_of
from satchel.evaluation.results import Result
from satchel.problems.btsp import BTSP
from satchel.reports.tables import format_seconds

RIVAL_SECONDS = 3
REFERENCE_SECONDS = 0.1


def _cost(result: Result) -> str:
    return "no tour" if result.objective is None else f"{result.objective:,}" + "*" * (result.status == "optimal")


def competition(folders: list[Path]) -> Steps:
    """auto for 60 s, and ails and search for 3 s, on a folder of the MESS 2018 graphs; * marks a proven optimum"""

    def row(path: Path) -> Row:
        auto = satchel.solve("btsp", path, time_limit=60)
        rivals = {name: satchel.solve("btsp", path, name, time_limit=RIVAL_SECONDS) for name in ("search", "ails")}
        cells = {"`auto`": _cost(auto), "Bound": f"{auto.bound:,}", "Time": format_seconds(auto.seconds)}
        return {
            "Vertices": f"{int(path.stem):,}",
            **cells,
            **{f"`{name}`": _cost(each) for name, each in rivals.items()},
        }

    return rows_of(row, [(path,) for folder in folders for path in sorted(folder.glob("[0-9]*.txt"))])


def zero(folders: list[Path]) -> Steps:
    """auto for 10 s on 20 fresh graphs a size, with uniform costs within a million and degree 8"""

    def row(size: int) -> Row:
        results = satchel.solve("btsp", satchel.generate("btsp", "uniform", size=size, count=20, seed=SEED))
        times = [result.seconds for result in results]
        reached = f"{sum(result.objective == 0 for result in results)} of {len(results)}"
        return {
            "Vertices": f"{size:,}",
            "Cost 0": reached,
            "Mean time": format_seconds(fmean(times)),
            "Longest": format_seconds(max(times)),
        }

    return rows_of(row, [(size,) for size in (200, 500, 1000, 2000, 3000)])


def cycles(folders: list[Path]) -> Steps:
    """auto for 20 s on each .hcp or DIMACS .edge file in the folders"""

    def row(path: Path) -> Row:
        (instance,) = satchel.read("btsp", path)
        result = satchel.solve("btsp", instance, time_limit=20)
        found = "a cycle" if result.solution else result.status
        return {
            "Graph": path.stem,
            "Vertices": f"{instance.size:,}",
            "Result": found,
            "Time": format_seconds(result.seconds),
        }

    return rows_of(row, [(p,) for folder in folders for p in sorted(folder.iterdir()) if p.suffix in (".hcp", ".edge")])


def agent(folders: list[Path]) -> Steps:
    """median cost on 200 fresh graphs a row; search has the agent's time on one graph alone, and auto 0.1 s"""

    def row(distribution: str, size: int) -> Row:
        instances = satchel.generate("btsp", distribution, size=size, count=200, seed=SEED)
        seconds = fmean(satchel.solve("btsp", instance, "agent", workers=1).seconds for instance in instances[:20])
        runs = {m: satchel.solve("btsp", instances, m) for m in ("greedy", "agent", "greedy:beam=16", "agent:beam=16")}
        runs["search"] = satchel.solve("btsp", instances, "search", time_limit=seconds, workers=1)
        runs["auto"] = satchel.solve("btsp", instances, time_limit=REFERENCE_SECONDS)
        costs = {
            m: median(float("inf") if r.objective is None else r.objective for r in run) for m, run in runs.items()
        }
        return {
            "Costs": distribution,
            "Vertices": str(size),
            "Agent's tours": str(sum(result.solution is not None for result in runs["agent"])),
            **{f"`{method}`": f"{cost:,.0f}" for method, cost in costs.items()},
            "`agent` / `greedy`": f"{costs['agent'] / costs['greedy']:.2f}",
            "Time of `agent`": format_seconds(seconds),
            "Time of `search`": format_seconds(fmean(result.seconds for result in runs["search"])),
        }

    return rows_of(row, [(distribution, size) for distribution in BTSP.distributions for size in (20, 50, 100)])


def large(folders: list[Path]) -> Steps:
    """the whole `satchel solve` command on 30,000 vertices, with a time limit of 50 s"""

    def row(distribution: str, method: str) -> Row:
        (instance,) = satchel.generate("btsp", distribution, size=30_000, seed=SEED)
        with tempfile.TemporaryDirectory() as scratch:
            path = write_instance(BTSP, instance, scratch)
            result, seconds, megabytes = solve_in_a_process("btsp", path, "--method", method, "--time-limit", 50)
        cells = {"Cost": f"{result['objective']:,}", "Time": format_seconds(seconds), "Memory": f"{megabytes:.0f} MB"}
        return {"Costs": distribution, "Method": f"`{method}`", **cells}

    return rows_of(row, [(distribution, method) for distribution in BTSP.distributions for method in ("auto", "agent")])


if __name__ == "__main__":
    main("btsp", {table.__name__: table for table in (competition, zero, cycles, agent, large)})
