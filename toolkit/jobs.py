"""Training and evaluation, put together from a catalogue entry. The functions and the commands both run these."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from satchel.catalogue import Entry, entry
from satchel.evaluation.comparison import Evaluation, compare
from satchel.evaluation.results import Result
from satchel.evaluation.running import Limits, Watcher
from satchel.inputs.errors import InputError
from satchel.inputs.files import check_writable
from satchel.problems.definition import Instance
from satchel.problems.distributions import Purpose, resolve, sample
from satchel.problems.reading import as_instances

if TYPE_CHECKING:
    from satchel.training.trainer import Run
    from satchel.training.validation import Results


def generate(found: Entry, distribution: str | None, size: int | str | None, count: int, seed: int) -> list[Instance]:
    mixture = resolve(found.problem, distribution, size)
    name = distribution or next(iter(found.problem.distributions))
    stem = re.sub(r"[^\w.]+", "-", f"{name}:{size or ''}").strip("-.")[-80:]
    return sample(mixture, count, seed, Purpose.TEST, stem)


def choose_instances(
    found: Entry,
    given: object,
    distribution: str | None,
    size: int | str | None,
    count: int | None,
    seed: int,
    settings: Mapping[str, Any] | None,
) -> list[Instance]:
    """The given instances, or else fresh ones."""
    if given is None:
        given = generate(found, distribution, size, found.evaluation_count if count is None else count, seed)
    elif (distribution, size, count) != (None, None, None):
        raise InputError("give either instances, or a distribution with its size and count, not both.")
    if not (instances := as_instances(found.problem, given, settings)):
        raise InputError("there are no instances to evaluate.")
    return instances


def evaluate(
    found: Entry,
    instances: Sequence[Instance],
    methods: Sequence[str],
    limits: Limits,
    out: Path | None,
    watcher: Watcher,
) -> Evaluation | None:
    """None if the watcher stopped it before any instance was done."""
    if out:
        check_writable(out)
    specs = list(dict.fromkeys([found.baseline, *(spec.strip() for spec in methods or found.rivals)]))
    runners = [found.runner(spec, limits) for spec in specs]
    referee = None if {"auto", found.best}.intersection(specs) else found.runner(found.best, limits)
    evaluation = compare(instances, runners, referee, watcher)
    if out and evaluation:
        from satchel.reports.evaluation import write_evaluation

        write_evaluation(out, evaluation, found.problem.title)
    return evaluation


def train(
    name: str | os.PathLike[str],
    minutes: float | None,
    seed: int | None,
    out: Path | None,
    resume: bool,
    settings: Mapping[str, Any],
    watcher: Watcher,
) -> Run:
    from satchel.training.run_folder import plan_run

    flags = {key: value for key, value in (("minutes", minutes), ("seed", seed)) if value is not None}
    config, folder = plan_run(name, {**settings, **flags}, out, resume)
    found = entry(config.problem)

    def results_of(method: str) -> Results:
        runner = found.runner(method, Limits(seed=config.seed, workers=1))

        def results(instances: Sequence[Instance], seconds: float) -> list[Result]:
            runner.time_limit = seconds
            return list(runner.run(instances))

        return results

    from satchel.training import trainer
    from satchel.training.validation import Yardsticks

    yardsticks = Yardsticks(results_of(found.best), results_of(found.baseline), found.baseline)
    return trainer.train(config, folder, resume, found.environment(), yardsticks, watcher)
