"""The shared search, set up for assistants."""

from collections.abc import Sequence

import numpy as np

from satchel.baselines.search.neighbours import REACH, nearest, usual
from satchel.baselines.search.plan import Route, Routes, kind_of
from satchel.baselines.search.pool import Pool
from satchel.baselines.search.ruin import Ruin, Terrain
from satchel.baselines.search.team import Schedule, Team, improve
from satchel.baselines.search.walker import Cooling, Walker
from satchel.baselines.taarp.institute import Institute
from satchel.baselines.taarp.moves import burst
from satchel.baselines.taarp.timetabling import WeekStock
from satchel.baselines.taarp.weeks import Weeks
from satchel.problems.methods import Budget

SCHEDULE = Schedule(fresh=Cooling(1.5, 0.1, 0.5), warm=Cooling(0.3, 0.05, 0.3), steps=600, growth=1.4, recombining=0.3)
STYLE = Ruin(removals=8.0, longest_string=4.0, other_kinds=0.3, thrift=0.9)
NEAR, POOLED_ROOM = 16, 16


def _terrain(institute: Institute) -> Terrain:
    """Pupils are related by their schools, or mostly by what they need. The most demanding count as the furthest."""
    staff, sessions = len(institute.limit), institute.sessions
    between = institute.cost[staff:, staff:].astype(np.float32)
    demand = (sessions * 1000 + institute.length[institute.first_session[:-1]]).astype(np.float32)
    kinds = []
    for scores in (between + between.T, (between + between.T) * (1 + 2 * (demand[:, None] != demand))):
        pupils, own = nearest(scores, REACH)[institute.pupil], np.arange(len(institute.pupil))
        # Each session looks to another of its neighbours' sessions.
        turn = (own - institute.first_session[institute.pupil])[:, None] + own[:, None] * (pupils != pupils[:, :1])
        kinds.append(institute.first_session[pupils] + turn % sessions[pupils])
    return Terrain(np.array(kinds, np.int32), (sessions[institute.pupil] + 0.5) * institute.length)


class WeekWalker(Walker):
    model: Weeks

    def __init__(self, institute: Institute, terrain: Terrain, longest: int, budget: Budget, iterations: float) -> None:
        plan, near = institute.plan(longest), terrain.neighbours[0, :, :NEAR].copy()
        super().__init__(burst, Weeks.blank(institute, near), plan, terrain, budget, iterations)
        legs = institute.cost[institute.place[:, None], institute.place[near[:, 1:9]]]
        trips = institute.cost[institute.choices[institute.pupil, 0], institute.place]
        self.style, self.unit = STYLE, (usual(legs) + usual(trips)) / 2 or 1.0
        self.pool = Pool.blank(min(plan.visits.shape[1], POOLED_ROOM))

    def begin(self, routes: Sequence[Sequence[int]], pooling: bool = False) -> None:
        super().begin(self.model.institute.by_shift([Route(route, kind_of(route)) for route in routes]), pooling)


def search(institute: Institute, start: Routes, budget: Budget, iterations: float) -> Routes:
    """The start may be partial or over its limits, and so may the result."""
    terrain, longest = _terrain(institute), max(map(len, start), default=0)
    team = Team(lambda own: WeekWalker(institute, terrain, longest, own, iterations), budget)
    recombine = WeekStock(institute).recombine
    return improve(team, SCHEDULE, start, recombine, lambda value: budget.report(round(value, 4)))[0]
