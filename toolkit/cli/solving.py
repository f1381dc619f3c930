"""`solve`, `check` and `generate`."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from satchel import jobs
from satchel.catalogue import entry
from satchel.cli.terminal import print_table, watching
from satchel.evaluation.results import Result, check_claim, read_claims, solution_of
from satchel.evaluation.running import Limits
from satchel.inputs.errors import InputError
from satchel.inputs.files import check_writable, write_text
from satchel.inputs.settings import read_assignments
from satchel.problems.definition import Instance, Problem
from satchel.problems.methods import Answer
from satchel.problems.reading import read_instances
from satchel.reports.solutions import check_output, write_results
from satchel.reports.tables import filled_columns, format_seconds

SHOWN_ROWS = 40

_log = logging.getLogger(__name__)


class Inputs:
    """The problem and the instances that a command line names."""

    def __init__(self, problem: str, paths: Sequence[Path], layout: str | None, assignments: Sequence[str]) -> None:
        self.entry, self.paths, self.layout = entry(problem), paths, layout
        self.settings = read_assignments(assignments)

    def read(self) -> list[Instance]:
        return read_instances(self.entry.problem, self.paths, self.layout, self.settings)

    def claims(self, results: Path, instances: Sequence[Instance]) -> list[dict[str, Any] | None]:
        return read_claims(results, instances, str(self.paths[0]) if len(self.paths) == 1 else "")

    def protect(self, out: Path) -> None:
        if out.exists() and any(path.exists() and out.samefile(path) for path in self.paths):
            raise InputError(f"{out} is an input, and writing to it would destroy it. Choose another --out.")


def solve(inputs: Inputs, method: str, limits: Limits, start: Path | None, outs: Sequence[Path], as_json: bool) -> int:
    problem = inputs.entry.problem
    for out in outs:
        check_output(out)
        inputs.protect(out)
    instances = inputs.read()
    starts = [claim and solution_of(problem, claim) for claim in inputs.claims(start, instances)] if start else None
    if starts and None in starts:
        _log.warning("%s has no solution for %d of the instances, so those start afresh.", start, starts.count(None))
    runner = inputs.entry.runner(method, limits)

    results: list[Result] = []

    def keep(result: Result) -> None:
        results.append(result)
        if as_json:
            print(json.dumps(result.to_json()), flush=True)

    with watching() as watcher:
        for result in runner.run(instances, starts, watcher):
            keep(result)
    for index in range(len(results), len(instances)):
        unimproved = Answer(starts[index] if starts else None, note="interrupted before its turn")
        keep(runner.judge(instances[index], unimproved, 0.0))
    faults = []
    for out in outs:
        try:
            write_results(out, problem, inputs.entry.drawing, instances, results)
            _log.info("Wrote %s.", out)
        except InputError as error:
            faults.append(str(error))
    if not as_json:
        _show(problem, instances, results)
    if faults:
        raise InputError(" ".join(faults))
    return int(any(result.solution is None for result in results))


def _show(problem: Problem[Any], instances: Sequence[Instance], results: Sequence[Result]) -> None:
    print_table(
        ("instance", "method", "status", "objective", "bound", "time"),
        [(r.instance, r.method, r.status, r.objective, r.bound, format_seconds(r.seconds)) for r in results],
        left=3,
    )
    for result in results:
        if result.note:
            print(f"{result.instance}: {result.note}")
    if len(results) == 1 and results[0].solution and (rows := problem.sheet(instances[0], results[0].solution)):
        print()
        columns = filled_columns(rows)
        print_table(columns, ([row[key] for key in columns] for row in rows[:SHOWN_ROWS]), left=0)
        if len(rows) > SHOWN_ROWS:
            print(f"... and {len(rows) - SHOWN_ROWS:,} more rows; --out FILE.csv writes them all.")


def check(inputs: Inputs, results: Path) -> int:
    instances, valid = inputs.read(), True
    for instance, claim in zip(instances, inputs.claims(results, instances), strict=True):
        if claim is None:
            _log.warning("%s has no result for %s.", results, instance.name)
            continue
        verdict = check_claim(inputs.entry.problem, instance, claim)
        print(f"{instance.name}: " + (f"valid, objective {verdict.objective}" if verdict.valid else "not valid"))
        for rule in verdict.broken:
            print(f"  {rule}")
        valid &= verdict.valid
    return int(not valid)


def generate(problem: str, distribution: str | None, size: str | None, count: int, seed: int, out: Path) -> None:
    found = entry(problem)
    check_writable(out)
    texts = {
        out / f"{instance.name}.json": json.dumps(found.problem.document(instance)) + "\n"
        for instance in jobs.generate(found, distribution, size, count, seed)
    }
    for path, text in texts.items():
        if path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path} exists with other content. Choose another --out.")
    for path, text in texts.items():
        write_text(path, text)
    print(f"Wrote {count:,} instance{'s' * (count > 1)} to {out}.")
