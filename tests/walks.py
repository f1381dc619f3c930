"""Small stop selection instances with every awkward feature, and their optima by brute force."""

import itertools
import math

import numpy as np
from scipy.optimize import linear_sum_assignment


def awkward(seed, most_stops=5):
    """Asymmetric, with no triangle inequality, and often with no plan."""
    rng = np.random.default_rng(seed)
    stops, students = int(rng.integers(1, most_stops + 1)), int(rng.integers(1, 10))
    cost, time = rng.integers(0, 20, (2, stops + 1, stops + 1)).tolist()
    walks = [
        {
            str(stop + 1): int(rng.integers(0, 9))
            for stop in rng.choice(stops, rng.integers(1, stops + 1), replace=False)
        }
        for _ in range(students)
    ]
    optional = {
        "max_ride": int(rng.integers(12, 40)),
        "stop_time": 2,
        "buses": int(rng.integers(2, 4)),
        "bus_cost": 7,
        "max_walk": 7,
    }
    return {
        "capacity": int(rng.integers(2, 7)),
        "stops": [{}] * stops,
        "students": [{"id": f"s{number}", "walks": own} for number, own in enumerate(walks)],
        "cost": cost,
        "time": time,
        **{key: value for key, value in optional.items() if rng.random() < 0.4},
    }


def least_walking(document, routes):
    """By assigning students to seats; infinite if they do not all get one."""
    limit, students = document.get("max_walk", math.inf), document["students"]
    nearest = [[min(each["walks"].get(str(stop), 1e9) for stop in route) for route in routes] for each in students]
    seats = np.repeat(np.where(np.array(nearest) <= limit, nearest, 1e9), document["capacity"], axis=1)
    total = seats[linear_sum_assignment(seats)].sum()
    return total if seats.shape[1] >= len(students) and total < 1e9 else math.inf


def _divisions(stops):
    if not stops:
        yield []
        return
    for rest in _divisions(stops[1:]):
        yield rest
        yield [(stops[0],), *rest]
        yield from ([*rest[:at], (stops[0], *rest[at]), *rest[at + 1 :]] for at in range(len(rest)))


def brute_force(document):
    def price(order):
        ride = sum(document["time"][a][b] + document.get("stop_time", 0) for a, b in itertools.pairwise([*order, 0]))
        cost = document.get("bus_cost", 0) + sum(document["cost"][a][b] for a, b in itertools.pairwise([0, *order, 0]))
        return cost if ride <= document.get("max_ride", math.inf) else math.inf

    return min(
        (
            sum(min(map(price, itertools.permutations(route))) for route in routes)
            for routes in _divisions(tuple(range(1, len(document["stops"]) + 1)))
            if 0 < len(routes) <= document.get("buses", math.inf) and least_walking(document, routes) < math.inf
        ),
        default=math.inf,
    )
