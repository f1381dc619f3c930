"""Tables of docs/benchmarks.md. Run `python -m benchmarks.taarp --help` from the repository's root.

Every run has one worker, and as many run side by side as there are cores.
"""

from functools import cache
from pathlib import Path
from statistics import fmean

import satchel
from benchmarks.processes import in_processes, solve_alone
from benchmarks.tables import SEED, Row, Steps, main, rows_of
from satchel.evaluation.results import Result
from satchel.reports.tables import format_seconds


@cache
def _small(slack: float, method: str, seconds: int) -> list[Result]:
    instances = satchel.generate("taarp", f"paper:slack={slack},eligible=1", count=10, seed=SEED)
    return in_processes(solve_alone, [("taarp", each, method, seconds) for each in instances])


def small(folders: list[Path]) -> Steps:
    """against `exact`, on ten generated institutes of 20 pupils, 3 assistants and 3 days"""

    def row(slack: float, method: str, seconds: int) -> Row:
        results, optima = _small(slack, method, seconds), _small(slack, "exact", 60)
        gaps = [100 * (ours.objective / best.objective - 1) for ours, best in zip(results, optima, strict=True)]
        return {
            "Spare hours": f"{slack:.0%}",
            "Method": f"`{method}`",
            "Optimal": str(sum(gap < 1e-9 for gap in gaps)),
            "Proven": str(sum(result.status == "optimal" for result in results)),
            "Mean gap %": f"{fmean(gaps):.2f}",
            "Longest": format_seconds(max(result.seconds for result in results)),
        }

    methods = ("exact", 60), ("search", 2), ("vns", 2), ("auction", 2)
    return rows_of(row, [(slack, *method) for slack in (0, 0.2) for method in methods])


def institutes(folders: list[Path]) -> Steps:
    """`search` for 30 s against `vns` for 300 s, on two generated institutes of 212 pupils, 24 assistants and 5 days"""
    instances = [satchel.generate("taarp", f"paper:slack={slack}", size=212, seed=SEED)[0] for slack in (0, 0.2)]

    def row(method: str, seconds: int) -> Row:
        tight, loose = in_processes(solve_alone, [("taarp", each, method, seconds) for each in instances])
        cells = {"Method": f"`{method}`", "Time": format_seconds(tight.seconds)}
        return cells | {"No spare hours": f"{tight.objective:,.0f}", "20% spare": f"{loose.objective:,.0f}"}

    return rows_of(row, [("auction", 10), ("search", 30), ("vns", 300)])


if __name__ == "__main__":
    main("taarp", {table.__name__: table for table in (small, institutes)})
