"""The shortest walks that a plan's routes and seats allow."""

import math

import numpy as np
from scipy.sparse import csr_array

from satchel.baselines import highs
from satchel.baselines.search.plan import Routes
from satchel.problems.methods import Budget
from satchel.problems.stops.network import Walks


def shortest_walks(walks: Walks, routes: Routes, capacity: int) -> np.ndarray:
    """Each student's stop, for the least total. The routes must be able to seat everyone."""
    bus, turn = np.full(walks.shape[1], -1), np.zeros(walks.shape[1], int)
    for number, route in enumerate(routes):
        bus[route], turn[route] = number, np.arange(len(route))
    # A student's best stop on each bus; of equals the last, as its ride is shortest.
    rows = np.flatnonzero(bus[walks.stop] >= 0)
    rows = rows[np.lexsort((-turn[walks.stop[rows]], walks.length[rows], walks.student[rows]))]
    rows = rows[np.sort(np.unique(walks.student[rows] * len(routes) + bus[walks.stop[rows]], return_index=True)[1])]
    student, stop, length = walks.student[rows], walks.stop[rows], walks.length[rows]
    nearest: np.ndarray = stop[np.unique(student, return_index=True)[1]]
    if np.bincount(bus[nearest]).max() <= capacity:
        return nearest

    # A transportation problem, so the simplex method ends on whole numbers.
    students, pairs = walks.shape[0], np.arange(len(rows))
    entries = np.ones(2 * len(rows)), (np.concatenate([student, students + bus[stop]]), np.tile(pairs, 2))
    lower, upper = (np.repeat([1, seats], [students, len(routes)]) for seats in (0, capacity))
    options = {"solver": "simplex", "presolve": "off", "dual_feasibility_tolerance": 1e-9}
    model = highs.Model(length / (length.max() or 1), csr_array(entries), lower, upper, integral=False, options=options)
    values = highs.solve(model, Budget(math.inf)).values
    if values is None:
        raise RuntimeError("HiGHS did not seat the students, though the routes can.")
    chosen: np.ndarray = stop[values > 0.5]
    return chosen
