"""One worker's annealing: its allowance, its cooling and its penalty for faults."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from satchel.baselines.search.annealing import BEST_FAULTS, BEST_VALUE, Heat, Memory
from satchel.baselines.search.plan import ABSENT, Plan, Routes, read_routes
from satchel.baselines.search.pool import Pool
from satchel.baselines.search.ruin import Ruin, Terrain
from satchel.problems.methods import Budget

Burst = Callable[[Any, Plan, Terrain, Memory, Pool, Ruin, Heat, int], int]
"""A problem's kernel around `anneal`."""

BURST_STEPS, FEWEST_BURSTS = 400, 16
BURST_SECONDS = 0.3
"""Bursts get shorter if they take longer, as with thousands absent, unless the run must repeat."""
FIRST_PENALTY, PENALTY_RANGE, PENALTY_FACTOR = 300.0, (1.0, 1e6), 1.25
VALID_SHARE = (0.3, 0.7)
"""The penalty rises or falls to keep the plan valid for so much of the time."""
URGENCY_STEP = 0.2


class Cooling(NamedTuple):
    """Temperatures are in the walker's `unit`."""

    hot: float
    cold: float
    pooling_below: float = 0.0


class Walker:
    def __init__(
        self, burst: Burst, model: Any, plan: Plan, terrain: Terrain, budget: Budget, iterations: float
    ) -> None:
        """With a finite number of `iterations`, only they set the schedule, so that a run repeats."""
        self.burst, self.model, self.plan, self.terrain = burst, model, plan, terrain
        self.budget, self.iterations, self.steps = budget, iterations, 0
        self.memory, self.pool = Memory.blank(plan, budget.seed), Pool.blank(plan.visits.shape[1])
        self.style, self.unit, self.penalty = Ruin(), 1.0, FIRST_PENALTY
        self.longest_burst, self._stride = BURST_STEPS, 1
        self.nagging = 0.0

    @property
    def progress(self) -> float:
        """The share of the allowance that is used."""
        if self.budget.spent or self.steps >= self.iterations:
            return 1.0
        return self.steps / self.iterations if self.iterations < math.inf else self.budget.elapsed / self.budget.seconds

    @property
    def valid(self) -> bool:
        return bool(self.memory.best[BEST_FAULTS] == 0)

    @property
    def value(self) -> float:
        """Of the best plan since `begin`; infinite unless that is valid."""
        return float(self.memory.best[BEST_VALUE]) if self.valid else math.inf

    @property
    def best(self) -> Routes:
        return read_routes(self.memory.best_visits, self.memory.best_length, self.memory.best_kind)

    def begin(self, routes: Sequence[Sequence[int]], pooling: bool = False) -> None:
        """Go on from these routes. Whoever they leave out is put in greedily."""
        self.plan.write(routes)
        self.memory.best[:] = math.inf
        self._run(0.0, pooling, 0)

    def cool(
        self,
        cooling: Cooling,
        steps: float = math.inf,
        until: float = 1.0,
        first_valid: bool = False,
        report: Callable[[float], None] = lambda value: None,
    ) -> None:
        """Anneal for so many steps, or faster if the progress would pass `until`."""
        first, began = self.steps, self.progress
        while (share := max((self.steps - first) / steps, _share(self.progress, began, until))) < 1:
            if first_valid and self.valid:
                break
            temperature = cooling.hot * (cooling.cold / cooling.hot) ** share
            most = min(self._stride, steps / FEWEST_BURSTS + 1, self.iterations - self.steps)
            started = self.budget.elapsed
            self.adapt(int(most), self._run(temperature, temperature < cooling.pooling_below, int(most)), share)
            slow = self.iterations == math.inf and self.budget.elapsed - started > BURST_SECONDS
            self._stride = max(1, self._stride // 2) if slow else min(2 * self._stride, self.longest_burst)
            report(self.value)

    def _run(self, temperature: float, pooling: bool, steps: int) -> int:
        heat = Heat(temperature * self.unit, self.penalty * self.unit, pooling, self.nagging)
        self.steps += steps
        return self.burst(self.model, self.plan, self.terrain, self.memory, self.pool, self.style, heat, steps)

    def adapt(self, steps: int, valid_steps: int, share: float) -> None:
        """After a burst, with this share of the cooling done."""
        if valid_steps < VALID_SHARE[0] * steps:
            self.penalty = min(self.penalty * PENALTY_FACTOR, PENALTY_RANGE[1])
            # Else the search would settle on leaving out whoever is hardest to serve.
            self.memory.urgency[self.plan.absent[: self.plan.counts[ABSENT]]] += URGENCY_STEP
        elif valid_steps > VALID_SHARE[1] * steps:
            self.penalty = max(self.penalty / PENALTY_FACTOR, PENALTY_RANGE[0])


def _share(progress: float, began: float, until: float) -> float:
    return 1.0 if progress >= min(until, 1.0) else (progress - began) / (min(until, 1.0) - began)
