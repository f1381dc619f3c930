"""The search over the whole front.

Each round anneals at weights spread along the front, and then fills the gaps between them with short cool runs from
plans all along it. Every valid plan on the way is offered to the archive, so those that no weighted sum prefers are
found too.
"""

import math
from collections.abc import Sequence

import numpy as np

from satchel.baselines.search.plan import Routes
from satchel.baselines.search.team import Team
from satchel.baselines.search.walker import Cooling
from satchel.baselines.senbrp.plans import as_table, routes_of
from satchel.baselines.senbrp.recombining import Stock, recombine
from satchel.baselines.senbrp.walkers import PAIR, BusWalker, Site, mend
from satchel.problems.methods import Budget

ENDS = 1e3
"""At the front's ends, one objective outweighs the other by so much."""
FIRST_STEPS, GROWTH = 30, 2.5
"""Of a long run, for each student."""
LONG_RUNS, FILLING_SHARE, RECOMBINING_SHARE = 10, 0.3, 0.15
FILLING, FILLING_RUNS = Cooling(0.25, 0.08, 0.25), 40
REHEATED = Cooling(1.0, 0.08, 0.2)
GOLDEN = (5**0.5 - 1) / 2


def gamma_for(price: float) -> float:
    """The weight at which a point of familiarity is worth this much cost."""
    return 1 / (1 + price)


class _Frontier:
    def __init__(self, site: Site, budget: Budget, iterations: float) -> None:
        self.site, self.stock = site, Stock(site.school)
        self.team = Team(lambda own: BusWalker(site, 1.0, own, iterations), budget)
        self.rngs = [np.random.default_rng(walker.budget.seed) for walker in self.team.walkers]
        self.archive, self.turn = self.team.walkers[0].model.archive, 0

    def share(self) -> None:
        for walker in self.team.walkers[1:]:
            self.archive.absorb(walker.model.archive)
        for walker in self.team.walkers[1:]:
            walker.model.archive.absorb(self.archive)
        self.team.budget.report(round(float(self.archive.ceiling[0]), 4))

    def gamma_at(self, walker: BusWalker, place: float, width: float) -> tuple[float, int]:
        """The weight for the front's slope around a place along it, from 0 to 1, and the archive's row there."""
        rows, points = walker.model.archive.front()
        usual = self.site.leg / PAIR
        if not 0 < place < 1:
            return (gamma_for(usual / ENDS), rows[0]) if place <= 0 else (gamma_for(usual * ENDS), rows[-1])
        along = ((points - points[0]) / np.maximum(points[-1] - points[0], 1e-300)).mean(axis=1)
        below, here, above = np.searchsorted(along, [place - width, place, place + width]).clip(0, len(rows) - 1)
        cost, familiarity = points[above] - points[max(0, min(below, above - 1))]
        return gamma_for(cost / familiarity if familiarity else usual * ENDS ** (2 * place - 1)), rows[here]

    def best_for(self, walker: BusWalker, gamma: float) -> Routes:
        rows, points = walker.model.archive.front()
        return _routes(walker, rows[np.argmin(points @ [gamma, gamma - 1])])

    def anneal(self, places: Sequence[float], steps: float, until: float) -> None:
        """A long run for each place. The walkers take them in turn and share what they find after each."""
        workers = len(self.team.walkers)
        for first in range(0, len(places), workers):
            end = self.team.progress + (until - self.team.progress) / math.ceil((len(places) - first) / workers)

            def run(walker: BusWalker, number: int, first: int = first, end: float = end) -> None:
                gamma, _ = self.gamma_at(walker, places[(first + number) % len(places)], 0.1)
                walker.aim(gamma)
                walker.begin(self.best_for(walker, gamma))
                walker.cool(REHEATED, steps, end, steered=True)

            if self.team.progress < 1:
                self.team.each(run)
                self.share()

    def fill(self, steps: float, until: float) -> None:
        def run(walker: BusWalker, number: int) -> None:
            rng, last = self.rngs[number], walker.steps + steps
            while walker.steps < last and walker.progress < until:
                gamma, row = self.gamma_at(walker, rng.uniform(-0.03, 1.03), rng.uniform(0.02, 0.15))
                walker.aim(gamma_for((1 / gamma - 1) * rng.lognormal(0, 0.3)))
                walker.begin(_routes(walker, row))
                walker.cool(FILLING, math.ceil(steps / FILLING_RUNS), until)

        self.team.each(run)
        self.share()

    def recombine(self, seconds: float) -> None:
        room, chains = self.site.school.room, self.archive.chains[self.archive.front()[0]]
        kept = as_table([route for chain in chains[:: 1 + chains.size // 50_000] for route in routes_of(chain)], room)
        self.stock = self.stock.plus([kept, *(walker.pool.drain() for walker in self.team.walkers)])
        effort = self.team.effort(seconds)

        def run(walker: BusWalker, number: int) -> None:
            for _ in range(LONG_RUNS if effort.nodes is None else 1):
                if not effort.budget.spent:
                    gamma, _ = self.gamma_at(walker, self.rngs[number].uniform(-0.05, 1.05), 0.05)
                    walker.aim(gamma)
                    walker.begin(recombine(self.stock, self.best_for(walker, gamma), gamma, effort)[0])

        self.team.each(run)
        self.share()

    def places(self) -> list[float]:
        """Both ends, and between them places that differ from round to round."""
        self.turn += LONG_RUNS
        return [0.0, 1.0, *((self.turn + index) * GOLDEN % 1 for index in range(1, LONG_RUNS - 1))]


def _routes(walker: BusWalker, row: int) -> Routes:
    return routes_of(walker.model.archive.chains[row])


def search_front(site: Site, starts: Sequence[Routes], budget: Budget, iterations: float) -> list[np.ndarray]:
    """The chains of the best plans found. `starts` may be partial or faulty."""
    frontier = _Frontier(site, budget, iterations)
    team, leader = frontier.team, frontier.team.walkers[0]
    leader.aim(site.gamma(1))
    for routes in starts or [[]]:
        leader.begin(routes)
    if frontier.archive.ceiling[0] == math.inf:
        if (mended := mend(site, site.gamma(1), leader.best, budget, iterations)) is None:
            return []
        leader.begin(mended)
    frontier.share()

    steps: float = FIRST_STEPS * site.school.size
    while (progress := team.progress) < 1:
        began, left = budget.elapsed, 1 - progress
        planned = steps * LONG_RUNS / len(team.walkers)
        # The last round takes all that is left, if there would be no room for a longer one after it.
        if leader.steps and progress * planned * (1 + GROWTH / 2) > left * leader.steps:
            steps = planned = math.inf
        frontier.anneal(frontier.places(), steps, progress + left * (1 - FILLING_SHARE - RECOMBINING_SHARE))
        filling = min(planned, leader.steps) * FILLING_SHARE
        frontier.fill(filling / 2, team.progress + (1 - team.progress) / 3)
        if team.progress < 1:
            frontier.recombine(RECOMBINING_SHARE * (budget.elapsed - began))
        frontier.fill(filling / 2, 1.0)
        while steps == math.inf and team.progress < 1:
            frontier.fill(filling / 2 + 1, 1.0)
        steps *= GROWTH
    return list(frontier.archive.chains[frontier.archive.front()[0]])
