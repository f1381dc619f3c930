"""Tables of docs/benchmarks.md. Run `python -m benchmarks.darpt --help` from the repository's root.

Every run has one worker, and as many run side by side as there are cores.
"""

import csv
import random
from functools import cache
from pathlib import Path
from statistics import fmean

import satchel
from benchmarks.processes import in_processes, solve_alone
from benchmarks.tables import SEED, Row, Steps, main, rows_of
from satchel.evaluation.results import Result
from satchel.reports.tables import format_seconds

SAMPLE = {"PDPT": 34, "PDPT-vehicle": 16, "PDPTWT": 50}
ROUNDING = 0.006
"""Of Lyu and Yu's values."""


@cache
def _solved(distribution: str, count: int, method: str, seconds: int) -> list[Result]:
    instances = satchel.generate("darpt", distribution, count=count, seed=SEED)
    return in_processes(solve_alone, [("darpt", each, method, seconds) for each in instances])


def _saving(result: Result) -> float:
    return 100 * (1 - result.objective / result.solution["without_transfers"]["objective"])


def models(folders: list[Path]) -> Steps:
    """the exact models on four generated instances of 2 vehicles and 3 requests, with 30 s each"""

    def row(method: str) -> Row:
        results, first = (_solved("towns:size=3", 4, each, 30) for each in (method, "exact:model=discrete"))
        gaps = [100 * (1 - (result.bound or 0) / result.objective) for result in results]
        return {
            "Method": f"`{method}`",
            "Proven": str(sum(result.status == "optimal" for result in results)),
            "Equal to the first": str(
                sum(abs(a.objective - b.objective) < 1e-6 for a, b in zip(results, first, strict=True))
            ),
            "Mean gap to its bound %": f"{fmean(gaps):.1f}",
            "Mean time": format_seconds(fmean(result.seconds for result in results)),
        }

    return rows_of(
        row, [(f"exact:model={each}",) for each in ("discrete", "discrete,pairing=aggregated", "continuous")]
    )


def towns(folders: list[Path]) -> Steps:
    """`search` against `exact`, on generated instances of the dissertation's sizes"""

    def row(size: str, enlarged: bool, count: int, patience: int, seconds: int) -> Row:
        distribution = f"towns:size={size},enlarged={enlarged}"
        exact, found = _solved(distribution, count, "exact", patience), _solved(distribution, count, "search", seconds)
        pairs = list(zip(found, exact, strict=True))
        proven = [(ours, best) for ours, best in pairs if best.status == "optimal"]
        reached = sum(ours.objective < best.objective + 1e-6 for ours, best in proven)
        return {
            "Instances": f"{count} of {size} requests{', enlarged' * enlarged}",
            "`exact` proves": f"{len(proven)} within {patience} s",
            "Its longest": format_seconds(max(each.seconds for each in exact)),
            "`search` is optimal": f"{reached} in {seconds} s",
            "`search` is worse": str(sum(ours.objective > best.objective + 1e-6 for ours, best in pairs)),
            "Transfers save in": str(sum(_saving(each) > 1e-7 for each in exact)),
        }

    sizes = ("3-7", 16, 60, 5), ("9", 2, 600, 10)
    return rows_of(row, [(size, enlarged, *rest) for size, *rest in sizes for enlarged in (False, True)])


def lyu(folders: list[Path]) -> Steps:
    """`search` for 5 s on a fixed sample of 100 proven instances, from a folder of Lyu and Yu's with reference.csv"""

    def row(folder: Path, family: str) -> Row:
        rows = csv.DictReader((folder / "reference.csv").read_text().splitlines())
        proven = sorted(
            (each["instance"], float(each["best"]))
            for each in rows
            if (each["family"], each["proven"]) == (family, "yes")
        )
        names, optima = zip(*random.Random(SEED).sample(proven, SAMPLE[family]), strict=True)
        results = in_processes(solve_alone, [("darpt", folder / family / f"{name}.txt", "search", 5) for name in names])
        pairs = [
            (each.objective, best) for each, best in zip(results, optima, strict=True) if each.objective is not None
        ]
        plain = [each.solution["without_transfers"]["objective"] for each in results if each.objective is not None]
        return {
            "Family": family,
            "Valid": f"{len(pairs)} of {len(results)}",
            "Optimal": str(sum(abs(ours - best) <= ROUNDING for ours, best in pairs)),
            "Mean gap %": f"{fmean(100 * (ours / best - 1) for ours, best in pairs):z.3f}",
            "Largest gap %": f"{max(100 * (ours / best - 1) for ours, best in pairs):.2f}",
            "No plan found without transfers": str(plain.count(None)),
        }

    return rows_of(row, [(folder, family) for folder in folders for family in SAMPLE])


if __name__ == "__main__":
    main("darpt", {table.__name__: table for table in (models, towns, lyu)})
