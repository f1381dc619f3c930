"""`train`, `evaluate` and `export`."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

from satchel import api, jobs
from satchel.cli.solving import Inputs
from satchel.cli.terminal import print_table, watching
from satchel.evaluation.running import Limits
from satchel.inputs.settings import read_assignments
from satchel.reports.tables import describe_references, summary_table


def train(
    config: str,
    flags: Mapping[str, object],
    out: Path | None,
    resume: bool,
    assignments: Sequence[str],
    ray: str | None,
) -> None:
    with watching() as watcher:
        run = jobs.train(config, flags, out, resume, read_assignments(assignments), watcher, ray)
    folder = shlex.quote(str(run.folder))
    print(f"{'Finished' if run.finished else 'Stopped'} after {run.updates:,} updates in {run.seconds:.0f} s: {folder}")
    if run.gap is not None:
        print(f"Best validation gap {run.gap:.4f}%, against the baseline's {run.baseline_gap:.4f}%.")
    if not run.finished:
        print(f"To go on: satchel train {folder} --resume")
    print(f"To see its curves: tensorboard --logdir {folder}")


def evaluate(
    inputs: Inputs,
    distribution: str | None,
    size: str | None,
    count: int | None,
    methods: Sequence[str],
    limits: Limits,
    out: Path | None,
    ray: str | None,
) -> int:
    given, settings = (inputs.read(), None) if inputs.paths else (None, inputs.settings)
    instances = jobs.choose_instances(inputs.entry, given, distribution, size, count, limits.seed, settings)
    with watching() as watcher:
        evaluation = jobs.evaluate(inputs.entry, instances, methods, limits, out, watcher, ray)
    if evaluation is None:
        print("Stopped before any instance was done.")
        return 1
    if len(evaluation.references) < len(instances):
        advice = " The same command goes on from there." if out else ""
        print(f"Stopped after {len(evaluation.references):,} of {len(instances):,} instances.{advice}")
    print(describe_references(evaluation), end="\n\n")
    print_table(*summary_table(evaluation))
    print(f"\nReport: {out / 'report.html'}" if out else "\nAdd --out DIR for CSV, JSON and an HTML report.")
    return int(any(reference.objective is None for reference in evaluation.references))


def export(agent: str, out: Path) -> None:
    difference = api.export(agent, out)
    print(f"Wrote {out} ({out.stat().st_size / 1000:,.0f} kB). It differs from torch by at most {difference:.1e}.")
