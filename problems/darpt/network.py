"""An instance's roads as arrays. The checker follows them for itself."""

from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from satchel.problems.darpt.instance import Darpt

MAX_WORK = 10**8
"""Places times arcs, up to which paths are sought. Beyond it, in a large matrix, vehicles take the direct arcs."""


class Network:
    """Where there is no arc, its length and its times are infinite."""

    def __init__(self, instance: Darpt) -> None:
        numbers, size = instance.numbers(), len(instance.places)
        if instance.time is None:
            self.length, self.times = (
                np.full((size, size), np.inf),
                np.full((len(instance.slots) + 1, size, size), np.inf),
            )
            for start, end, length, minutes in instance.arcs or ():
                self.length[numbers[start], numbers[end]], self.times[:, numbers[start], numbers[end]] = length, minutes
        else:
            self.length = np.array(instance.time if instance.distance is None else instance.distance, order="C")
            self.times = np.array(instance.time, order="C")[None]
        self.varies = bool((self.times != self.times[0]).any())
        self.times, self.slots = self.times if self.varies else self.times[:1], instance.slots * self.varies
        np.fill_diagonal(self.length, np.inf)
        self.times[:, range(size), range(size)] = np.inf
        self.searched = instance.time is None or size**3 <= MAX_WORK

    def paths(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least weight from each place to each other, and the place that comes next on the way."""
        if not self.searched:
            return np.where(np.isinf(weights), 0, weights), np.tile(np.arange(len(weights)), (len(weights), 1))
        least, onward = csgraph.dijkstra(csgraph.csgraph_from_dense(weights.T, np.inf), return_predecessors=True)
        return np.ascontiguousarray(least.T), np.ascontiguousarray(onward.T)

    @cached_property
    def quickest(self) -> np.ndarray:
        """Minutes between places, by each arc's best slot."""
        return self.paths(self.times.min(axis=0))[0]
