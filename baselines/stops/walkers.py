"""The shared search, set up for stops."""

import numpy as np

from satchel.baselines.search.neighbours import REACH, nearest, usual
from satchel.baselines.search.plan import Routes
from satchel.baselines.search.pool import Pool
from satchel.baselines.search.ruin import Ruin, Terrain
from satchel.baselines.search.team import Schedule, Team, improve
from satchel.baselines.search.walker import Cooling, Walker
from satchel.baselines.stops.area import Area
from satchel.baselines.stops.buses import Buses, blank_plan
from satchel.baselines.stops.covering import Covering
from satchel.baselines.stops.moves import burst
from satchel.problems.methods import Budget

SCHEDULE = Schedule(fresh=Cooling(1.6, 0.04, 0.4), warm=Cooling(0.2, 0.02, 0.2), steps=250, growth=1.4, recombining=0.1)
STYLE = Ruin(removals=4.0, longest_string=5.0, thrift=0.95)
POOLED_ROOM = 64


class Ground:
    """An area with what all its walkers share."""

    def __init__(self, area: Area, pinned: np.ndarray) -> None:
        between = area.cost[:-1, :-1].astype(np.float32)
        choices = len(area.options) / area.students
        near = nearest(between + between.T, int(min(REACH + 8 * choices, 16 * REACH)))
        self.area, self.terrain = area, Terrain(near[None], area.cost[:-1, -1].copy(), pinned)
        self.unit = (
            usual(between[np.arange(area.stops)[:, None], near[:, 1:9]]) or usual(self.terrain.remoteness) or 1.0
        )


class BusWalker(Walker):
    model: Buses

    def __init__(self, ground: Ground, longest: int, budget: Budget, iterations: float) -> None:
        plan = blank_plan(ground.area, ground.area.buses, longest)
        model = Buses.blank(ground.area, plan, ground.terrain.neighbours[0])
        super().__init__(burst, model, plan, ground.terrain, budget, iterations)
        self.style, self.unit, self.pool = STYLE, ground.unit, Pool.blank(min(plan.visits.shape[1], POOLED_ROOM))

    def route_features(self, routes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The trait is the share of riders who can walk to only one stop."""
        load = self.model.seating.load[routes]
        return load / self.model.area.capacity, self.model.captives[routes] / np.maximum(load, 1)


def search(area: Area, pinned: np.ndarray, start: Routes, budget: Budget, iterations: float) -> Routes:
    """The start may leave students out or break the ride limit, and so may the result."""
    ground, longest = Ground(area, pinned), max(map(len, start), default=0)
    team = Team(lambda own: BusWalker(ground, longest, own, iterations), budget)
    return improve(team, SCHEDULE, start, Covering(area).recombine, lambda value: budget.report(round(value, 4)))[0]
