"""Choosing routes that share no stop and seat everyone, with HiGHS.

By Hall's theorem they do so just if, for each set of stops, the routes that call at any of them have seats for all who
can walk to no others. Those rows are added as a maximum flow finds them broken.
"""

import math

import numpy as np
from scipy.sparse import csr_array, vstack

from satchel.baselines import highs
from satchel.baselines.search.partition import Choice, incidence, partition
from satchel.baselines.search.plan import Plan
from satchel.baselines.search.stock import COLUMNS, Pick, Shelf, Stock
from satchel.baselines.search.team import Effort
from satchel.baselines.stops.area import Area
from satchel.problems.methods import Budget
from satchel.problems.shortage import shortages

FIRST_ROWS = 300


class Covering(Stock):
    def __init__(self, area: Area) -> None:
        super().__init__()
        self.area, self._needs = area, dict[tuple[int, ...], int]()
        entries = np.ones(len(area.options), np.int32), area.options, area.first_option
        self._links = csr_array(entries, shape=(area.students, area.stops))
        self._require(np.arange(area.stops))
        for student in np.argsort(np.diff(area.first_option), kind="stable").tolist():
            if len(self._needs) < FIRST_ROWS:
                self._require(area.options[area.first_option[student] : area.first_option[student + 1]])

    def _require(self, stops: np.ndarray) -> None:
        if (key := tuple(sorted(stops.tolist()))) not in self._needs:
            outside = np.ones(self.area.stops, np.int32)
            outside[stops] = 0
            self._needs[key] = math.ceil(np.count_nonzero(self._links @ outside == 0) / self.area.capacity)

    def model(self, shelf: Shelf) -> highs.Model:
        area, sets = self.area, Shelf.of(list(map(list, self._needs)), [0] * len(self._needs))
        calls = csr_array(incidence(shelf.visits, shelf.length, area.stops).T)
        serving = (incidence(sets.visits, sets.length, area.stops) @ calls).sign()
        matrix = csr_array(vstack([calls, serving]))
        lower = np.concatenate([np.zeros(area.stops), list(self._needs.values())])
        upper = np.concatenate([np.ones(area.stops), [area.buses], np.full(len(self._needs) - 1, np.inf)])
        return highs.Model(shelf.value, matrix, lower, upper)

    def _seats_all(self, shelf: Shelf) -> bool:
        """If not, rows are added that rule these routes out."""
        reach = csr_array(self._links @ incidence(shelf.visits, shelf.length, self.area.stops).T)
        found = shortages(np.ones(self.area.students, int), np.full(len(shelf.value), self.area.capacity), reach)
        for shortage in found:
            self._require(np.unique(self._links[shortage.takers].indices))
        return not found

    def choose(self, shelf: Shelf, held: np.ndarray, plan: Plan, effort: Effort) -> Pick:
        return shelf.pick(self.solve(shelf, effort.budget, held, COLUMNS, effort.nodes))

    def solve(
        self, shelf: Shelf, budget: Budget, held: np.ndarray | None, most: float = math.inf, nodes: int | None = None
    ) -> Choice:
        """As `partition`. With a limit on `nodes`, it also limits the rounds."""
        bound, rounds = -math.inf, 0
        while True:
            choice, rounds = partition(self.model(shelf), budget, held, most, nodes), rounds + 1
            bound = max(bound, choice.bound)
            if choice.columns is None or choice.columns is held or self._seats_all(shelf.only(choice.columns)):
                return choice._replace(bound=bound)
            if budget.spent or (nodes is not None and 20 * rounds >= nodes):
                return Choice(held, False, bound, choice.promising)
