"""Bin packing as a problem of one's own. docs/own-problem.md goes through it."""

import numpy as np

import satchel


@satchel.register
class BinPacking(satchel.CustomProblem):
    """Pack items into as few bins as possible."""

    key = "binpacking"
    maximise = False
    features = ("size", "room", "waste", "closes", "rank", "twins", "mean_size", "items_left")
    candidates = 12

    # The keys of an instance's JSON file.
    sizes: list[int]
    capacity: int

    @staticmethod
    def generate(rng, size):
        return {"sizes": rng.integers(20, 61, size), "capacity": 120}

    def check(self, solution):
        bins = solution["bins"]
        if sorted(item for items in bins for item in items) != list(range(len(self.sizes))):
            raise ValueError("every item must be in exactly one bin")
        for number, items in enumerate(bins):
            if sum(self.sizes[item] for item in items) > self.capacity:
                raise ValueError(f"bin {number} is overfull")
        return len(bins)

    # A state is the items left from large to small, the bins so far, and the room in the last of them.

    def start(self):
        if not all(0 < size <= self.capacity for size in self.sizes):
            raise satchel.InputError(f"{self.name}: every size must lie between 1 and the capacity.")
        return sorted(range(len(self.sizes)), key=lambda item: -self.sizes[item]), [], 0

    def step(self, state, item):
        left, bins, room = state
        if self.sizes[item] > room:
            bins, room = [*bins, []], self.capacity
        left.remove(item)
        bins[-1].append(item)
        return left, bins, room - self.sizes[item]

    def choices(self, state):
        """Items of different sizes that fit the open bin, or if none does, that open the next."""
        left, _, room = state
        if not left:
            return {}
        sizes = np.array([self.sizes[item] for item in left])
        room = room if sizes[-1] <= room else self.capacity
        _, firsts, twins = np.unique(-sizes, return_index=True, return_counts=True)
        fitting = np.flatnonzero(sizes[firsts] <= room)
        shown = fitting[:: -(-len(fitting) // self.candidates)]
        places = firsts[shown]

        after = room - sizes[places]
        # The room that stays empty if the largest item that still fits goes in next.
        following = np.searchsorted(-sizes, -after)
        following += following == places
        waste = after - np.append(sizes, 0)[following]
        columns = [
            4 * sizes[places] / self.capacity,
            4 * after / self.capacity,
            np.minimum(10 * waste / self.capacity, 3),
            after < sizes[-1],
            places / len(left),
            np.minimum(twins[shown], 4) / 4,
            np.full(len(places), 4 * sizes.mean() / self.capacity),
            np.full(len(places), np.log1p(len(left)) / 2),
        ]
        return {left[place]: token for place, token in zip(places, np.column_stack(columns), strict=True)}

    def solution(self, state):
        return {"bins": state[1]}

    def estimate(self, state):
        """The bins that it would take if no more room were wasted."""
        left, bins, room = state
        usable = room if left and self.sizes[left[-1]] <= room else 0
        return len(bins) + (sum(self.sizes[item] for item in left) - usable) / self.capacity

    @property
    def unit(self):
        return 0.2

    @staticmethod
    def rule(tokens):
        """First fit decreasing: always the largest item that fits."""
        return tokens[..., 0]
