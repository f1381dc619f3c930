"""Where and when parties and vehicles can be of use, which is all that the exact models have variables for."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from satchel.baselines.darpt import region as rg
from satchel.baselines.darpt.region import EPSILON, Region
from satchel.inputs.errors import InputError
from satchel.problems.darpt import Darpt
from satchel.problems.darpt.network import Network
from satchel.problems.darpt.obstacles import Obstacles


class Road(NamedTuple):
    """An arc, for the departures that share one travel time."""

    start: int
    end: int
    length: float
    minutes: float
    opens: float
    closes: float


def list_roads(network: Network) -> list[Road]:
    """In the order of their first places."""
    roads, periods = list[Road](), list(pairwise([-math.inf, *network.slots, math.inf]))
    for start, end in np.argwhere(np.isfinite(network.length)).tolist():
        for minutes, (opens, closes) in zip(network.times[:, start, end].tolist(), periods, strict=True):
            if roads and roads[-1][:2] == (start, end) and roads[-1].minutes == minutes:
                opens = roads.pop().opens
            roads.append(Road(start, end, network.length.item(start, end), minutes, opens, closes))
    return roads


def whole(network: Network, region: Region) -> bool:
    """Whether all times are whole minutes and no arc takes none. Some best plan then keeps to whole minutes."""
    times = network.times, region.slots, region.wishes, region.shifts
    return all((each == each.round()).all() for each in times) and bool(network.times.all())


class Horizon:
    def __init__(self, instance: Darpt, network: Network, region: Region) -> None:
        if not network.searched:
            raise InputError(f"'{instance.name}' has too many places for an exact model. Use search.")
        self.instance, self.region, quickest, wishes = instance, region, region.quickest, region.wishes
        self.roads, obstacles = list_roads(network), Obstacles(instance, network)
        self.requests = [number for number, request in enumerate(instance.requests) if not obstacles.proof(request)]
        """Those that no simple proof rules out."""
        self.opens = wishes[:, [rg.EARLIEST]] + quickest[region.parties[:, rg.ORIGIN]]
        self.closes = wishes[:, [rg.LATEST]] - quickest.T[region.parties[:, rg.DESTINATION]]
        """By request and place, as is `opens`."""
        self.reached = region.shifts[:, [rg.EARLIEST]] + quickest[region.fleet[:, rg.START]]
        self.wanted = np.array([self._wanted(vehicle, network) for vehicle in range(len(region.fleet))])
        """By vehicle and place, as is `reached`: the last time at which it is of any use to be there."""

    def _wanted(self, vehicle: int, network: Network) -> np.ndarray:
        region, (_, end, capacity) = self.region, self.region.fleet[vehicle]
        first, latest = region.shifts[vehicle]
        rows = [each for each in self.requests if region.parties[each, rg.SIZE] <= capacity]
        closes = np.where(self.opens[rows] <= self.closes[rows] + EPSILON, self.closes[rows], -np.inf)
        wanted = (closes.max(axis=0, initial=-np.inf) - region.quickest).max(axis=1)
        if end < 0:
            return np.asarray(np.minimum(wanted, latest))
        # After the last party it drives to its end, along some path that takes no place twice.
        slowest = np.where(np.isfinite(network.times), network.times, 0).max(axis=0)
        plain = not (network.varies or region.single_calls)
        home = region.minutes[0, :, end] if plain and latest == math.inf else slowest.max(axis=1).sum(keepdims=True)
        last = min(latest, max(first, wanted.max()) + home[np.isfinite(home)].max())
        return np.asarray(last - region.quickest[:, end])

    def may_ride(self, request: int, vehicle: int, road: Road) -> tuple[float, float]:
        """The first and the last departure at which a party could be on this road in this vehicle."""
        first = max(
            self.opens[request, road.start] + self.region.wishes[request, rg.SERVICE], self.reached[vehicle, road.start]
        )
        last = min(self.closes[request, road.end], self.wanted[vehicle, road.end]) - road.minutes
        fits = self.region.parties[request, rg.SIZE] <= self.region.fleet[vehicle, rg.CAPACITY]
        return max(first, road.opens), min(last, road.closes) if fits else -math.inf

    def may_park(self, vehicle: int, place: int) -> bool:
        return bool(self.region.parking[place] or place == self.region.fleet[vehicle, rg.START])

    @property
    def forgone(self) -> float:
        """What the other requests cost."""
        sizes = self.region.parties[:, rg.SIZE]
        return float(self.region.prices[rg.UNSERVED] * (sizes.sum() - sizes[self.requests].sum()))

    @property
    def least_riding(self) -> float:
        """What the `requests` cost at the very least, beside the vehicles' driving."""
        prices, (origins, destinations, sizes, _) = self.region.prices, self.region.parties[self.requests].T
        each = prices[rg.RIDE] * self.region.quickest[origins, destinations]
        return float(sizes @ np.minimum(each, math.inf if self.region.serve_all else prices[rg.UNSERVED]))
