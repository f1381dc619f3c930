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
STYLE = Ruin(removals=5.0, longest_string=6.0, thrift=0.95)
POOLED_ROOM = 64


def search(area: Area, start: Routes, budget: Budget, iterations: float) -> Routes:
    """The start may leave students out or break the ride limit, and so may the result."""
    between = area.cost[:-1, :-1].astype(np.float32)
    choices = len(area.options) / area.students
    near = nearest(between + between.T, int(min(REACH + 8 * choices, 16 * REACH)))
    terrain = Terrain(near[None], area.cost[:-1, -1].copy())
    unit = usual(between[np.arange(area.stops)[:, None], near[:, 1:9]]) or usual(terrain.remoteness) or 1.0

    def build(own: Budget) -> Walker:
        plan = blank_plan(area, area.buses, max(map(len, start), default=0))
        walker = Walker(burst, Buses.blank(area, plan, near), plan, terrain, own, iterations)
        walker.style, walker.unit, walker.pool = STYLE, unit, Pool.blank(min(plan.visits.shape[1], POOLED_ROOM))
        return walker

    recombine = Covering(area).recombine
    return improve(Team(build, budget), SCHEDULE, start, recombine, lambda value: budget.report(round(value, 4)))[0]
