"""Maya, Sörensen and Goos's program: arcs for each assistant and day, with subtours cut off as they appear."""

import math

import numpy as np

from satchel.baselines.modelling import Program
from satchel.baselines.search.kit import Findings
from satchel.baselines.subtours import check_size, cut_subtours
from satchel.baselines.taarp.institute import EPSILON, Institute
from satchel.problems.methods import Budget


class PaperModel:
    """A shift's places are the pupils and then its assistant's home."""

    def __init__(self, institute: Institute) -> None:
        self.institute, self.program, (pupils, staff) = institute, Program(), institute.able.shape
        check_size(len(institute.hours) * (pupils + 1) ** 2)
        self.lengths = institute.length[institute.first_session[:-1]]
        needs = np.append(self.lengths, 0)
        able = np.repeat(np.vstack([institute.able, np.ones(staff, np.bool_)]).T, institute.days, axis=0)
        possible = (
            able[:, :, None] & able[:, None] & (needs[:, None] + needs <= institute.hours[:, None, None] + EPSILON)
        )
        self.drives = self.program.variables(*possible.shape, upper=possible & ~np.eye(pupils + 1, dtype=np.bool_))
        self.weeks = self.drives.reshape(staff, institute.days, pupils + 1, pupils + 1)
        places = (np.append(staff + np.arange(pupils), home) for home in range(staff))
        self.costs = np.array([institute.cost[np.ix_(each, each)] for each in places])[:, None]
        self.teaches = self.program.variables(pupils, staff, upper=institute.able)
        self._routing()
        self._assigning()
        self._spacing()
        for cost, week, limit in zip(self.costs, self.weeks, institute.limit, strict=True):
            if limit < math.inf:
                self.program.require((cost, week), most=limit + EPSILON)

    def _routing(self) -> None:
        """Equations 2, 6 and 7."""
        for arcs, hours in zip(self.drives, self.institute.hours, strict=True):
            for place in range(len(arcs)):
                self.program.require((1, arcs[:, place]), (-1, arcs[place]), least=0, most=0)
            self.program.require((1, arcs[-1]), most=1)
            self.program.require((self.lengths, arcs[:, :-1]), (-hours - EPSILON, arcs[-1]), most=0)

    def _assigning(self) -> None:
        """Equations 3 to 5, as equalities that need no large constant."""
        for pupil, sessions in enumerate(self.institute.sessions):
            self.program.require((1, self.teaches[pupil]), least=1, most=1)
            for week, teaches in zip(self.weeks, self.teaches[pupil], strict=True):
                self.program.require((1, week[:, pupil]), (-sessions, teaches), least=0, most=0)

    def _spacing(self) -> None:
        """Equation 8, or where consecutive days are allowed, one session a day."""
        spacing = self.institute.spacing
        for (pupil, assistant), teaches in np.ndenumerate(self.teaches):
            for day in range(self.institute.days):
                self.program.require((1, self.weeks[assistant, day : day + spacing, pupil]), (-1, teaches), most=0)

    def _connecting(self, subtour: list[int]) -> None:
        """Equation 9, for one set of pupils."""
        for arcs in self.drives:
            self.program.require((1, arcs[subtour][:, subtour]), most=len(subtour) - 1)

    def solve(self, budget: Budget) -> tuple[Findings, bool]:
        found, solved = cut_subtours(self.program, (self.costs, self.weeks), self.drives, self._connecting, budget)
        return found._replace(routes=self.institute.as_sessions(found.routes)), solved
