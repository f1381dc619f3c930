"""Held-out instances on which a run measures its agent."""

from collections.abc import Callable, Sequence
from statistics import fmean, geometric_mean
from typing import NamedTuple

import numpy as np

from satchel.agents.decoding import greedy_pass
from satchel.agents.policy import Policy
from satchel.envs.episodes import Rules
from satchel.evaluation.statistics import gap
from satchel.inputs.errors import InputError
from satchel.problems.definition import Instance, Number
from satchel.problems.distributions import Purpose, resolve, sample
from satchel.problems.methods import Budget
from satchel.training.config import Config

Objectives = Callable[[Sequence[Instance], float], list[Number | None]]
"""What a method reaches on each instance, given so many seconds for each."""

MAX_SECONDS = 1.0
BUDGET_SHARE = 0.1
LEAST_RATIO = 1e-3


class Yardsticks(NamedTuple):
    reference: Objectives
    baseline: Objectives
    baseline_name: str


class Marks(NamedTuple):
    """Fixed when a run starts, and stored with it."""

    references: list[Number | None]
    baseline_gap: float


class Validation:
    def __init__(self, config: Config, rules: Rules) -> None:
        settings = config.validation
        mixture = resolve(rules.problem, settings.distribution or config.distribution)
        drawn = sample(mixture, settings.count, config.seed, Purpose.VALIDATION, "validation")
        # Drawing from a few files repeats them.
        self.instances = list({each.model_dump_json(exclude={"name"}): each for each in drawn}.values())
        self.problem, self._geometric = rules.problem, settings.mean == "geometric"
        self._starts = rules.start(self.instances)
        spare = BUDGET_SHARE * 60 * config.minutes / len(self.instances) if config.minutes else MAX_SECONDS
        self._seconds = min(MAX_SECONDS, spare)

    def mark(self, yardsticks: Yardsticks) -> Marks:
        references = yardsticks.reference(self.instances, self._seconds)
        return Marks(references, self._mean_gap(yardsticks.baseline(self.instances, MAX_SECONDS), references))

    def gap(self, policy: Policy, marks: Marks, seconds: float) -> float | None:
        """The mean gap of one greedy pass, in percent, by the checker's objectives. None if it needs more seconds."""
        if len(marks.references) != len(self.instances):
            raise InputError("the validation instances are not those that the run began with. Have files changed?")
        episodes = greedy_pass(self._starts.select(np.arange(len(self.instances))), policy, Budget(seconds))
        if not episodes.frame.done.all():
            return None
        verdicts = [self.problem.check(each, episodes.solution(row) or {}) for row, each in enumerate(self.instances)]
        return self._mean_gap([verdict.objective if verdict.valid else None for verdict in verdicts], marks.references)

    def _mean_gap(self, objectives: Sequence[Number | None], references: Sequence[Number | None]) -> float:
        """An invalid solution counts as a gap of 100%, and an instance without a reference not at all."""
        gaps = [
            100.0 if objective is None else gap(objective, reference, self.problem.maximise)
            for objective, reference in zip(objectives, references, strict=True)
            if reference is not None
        ]
        if not gaps:
            raise InputError("no validation instance could be solved, so there is nothing to measure the agent by.")
        if self._geometric:
            return 100 * (geometric_mean(max(1 + each / 100, LEAST_RATIO) for each in gaps) - 1)
        return fmean(gaps)
