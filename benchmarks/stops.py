"""Tables of docs/benchmarks.md. Run `python -m benchmarks.stops --help` from the repository's root.

Every run has one worker, and as many run side by side as there are cores.
"""

import csv
import tempfile
from collections import Counter
from pathlib import Path
from statistics import fmean

import satchel
from benchmarks.processes import in_processes, solve_alone, solve_in_a_process
from benchmarks.tables import Row, Steps, main, read_optima, rows_of
from satchel.problems.stops import Stops
from satchel.problems.stops.sheets import RunSheets
from satchel.reports.tables import format_seconds

ROUNDING = 0.01
"""Of the published values."""
BOSTON = """capacity = 60
walk_unit = "miles"
max_walk = 0.5
walk_detour = 1.3
max_ride = 60
stop_time = 1
speed = 25
"""


def _published(folder: Path) -> list[tuple[Stops, bool]]:
    """Each instance, and whether its best value is proven."""
    rows = csv.DictReader((folder / "reference.csv").read_text().splitlines())
    return [
        (satchel.read("stops", next(folder.glob(f"{row['instance']}*")))[0], row["proven"] == "yes") for row in rows
    ]


def schittekat(folders: list[Path]) -> Steps:
    """`search` and `grasp` for 5 s each, from a folder of Schittekat's files and their reference.csv"""

    def row(folder: Path, method: str, seconds: int, proven: bool) -> Row:
        instances = [instance for instance, known in _published(folder) if known == proven]
        results = in_processes(solve_alone, [("stops", each, method, seconds) for each in instances])
        cells = {"Method": f"`{method}`, {seconds} s", "Instances": f"{len(results)} {'proven' if proven else 'open'}"}
        for title, column in (("best known", "best"), ("2009", "grasp_vnd_2009")):
            values = read_optima(folder, column)
            pairs = [(result.objective, values[result.instance]) for result in results]
            signs = Counter((ours > theirs + ROUNDING) - (ours < theirs - ROUNDING) for ours, theirs in pairs)
            cells[f"Better, equal, worse than {title}"] = f"{signs[-1]}, {signs[0]}, {signs[1]}"
            cells[f"Mean gap to {title} %"] = f"{fmean(100 * (ours / theirs - 1) for ours, theirs in pairs):.2f}"
        return cells

    methods = ("search", 5), ("grasp", 5)
    return rows_of(
        row, [(folder, *method, proven) for folder in folders for method in methods for proven in (True, False)]
    )


def proofs(folders: list[Path]) -> Steps:
    """`exact` on Schittekat's instances of 5 and 10 stops"""

    def row(folder: Path, method: str, stops: int, seconds: int) -> Row:
        chosen = [(instance, known) for instance, known in _published(folder) if len(instance.stops) == stops]
        results = in_processes(solve_alone, [("stops", instance, method, seconds) for instance, _ in chosen])
        best, optimal = read_optima(folder, "best"), [result for result in results if result.status == "optimal"]
        return {
            "Method": f"`{method}`, {seconds} s",
            "Instances": f"{len(chosen)} of {stops} stops",
            "With a published proof": str(sum(known for _, known in chosen)),
            "Proven": str(len(optimal)),
            "Of those, equal to the published": str(
                sum(abs(r.objective - best[r.instance]) <= ROUNDING for r in optimal)
            ),
            "Longest": format_seconds(max(result.seconds for result in results)),
        }

    cases = ("exact", 5, 60), ("exact", 10, 60), ("exact:model=paper", 5, 20)
    return rows_of(row, [(folder, *case) for folder in folders for case in cases])


def boston(folders: list[Path]) -> Steps:
    """the whole command on the corner pupils of Boston's five largest schools, from a folder with students.csv"""

    def row(path: Path, school: str) -> Row:
        with tempfile.TemporaryDirectory() as scratch:
            settings = Path(scratch, "boston.toml")
            settings.write_text(f'{BOSTON}only = {{ "Pickup Type" = "corner", "Assigned School" = "{school}" }}')
            done = solve_in_a_process(
                "stops", path, "--set", f"settings={settings}", "--time-limit", 10, "--workers", 1
            )
            (instance,) = satchel.read("stops", path, settings={"settings": settings})
        figures = RunSheets(instance, done.result["solution"]).headline()
        cells = {key: str(figures[key]) for key in ("Buses", "Stops", "Cost", "Mean walk, miles")}
        return {"School": school, **cells, "Whole command": f"{done.seconds:.0f} s"}

    cases = []
    for path in (folder / "students.csv" for folder in folders):
        rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
        sizes = Counter(each["Assigned School"] for each in rows if each["Pickup Type"] == "corner")
        cases += [(path, school) for school, _ in sizes.most_common(5)]
    return rows_of(row, cases)


if __name__ == "__main__":
    main("stops", {table.__name__: table for table in (schittekat, proofs, boston)})
