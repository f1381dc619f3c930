"""Small institutes with every awkward feature, and their optima by brute force."""

import itertools
import math
from functools import cache

import numpy as np


def awkward(seed, most_pupils=5):
    """Asymmetric, with no triangle inequality, and often with no timetable."""
    rng = np.random.default_rng(seed)
    staff, pupils, days = int(rng.integers(1, 4)), int(rng.integers(1, most_pupils + 1)), int(rng.integers(2, 5))
    optional = {"consecutive_days": True, "max_travel": int(rng.integers(25, 70))}
    return {
        "days": days,
        "assistants": [
            {"id": f"a{each}", "hours": rng.choice([0, 2, 2.5, 3, 4], days).tolist()} for each in range(staff)
        ],
        "pupils": [
            {"id": f"p{each}", "sessions": int(rng.choice([1, 1, 1, 2, 2, 3], p=[0.22] * 3 + [0.15, 0.15, 0.04]))}
            | {"hours": float(rng.choice([1, 1, 1.5, 2]))}
            | {"eligible": [f"a{one}" for one in range(staff) if one == each % staff or rng.random() < 0.7]}
            for each in range(pupils)
        ],
        "cost": rng.integers(0, 20, (staff + pupils,) * 2).tolist(),
        **{key: value for key, value in optional.items() if rng.random() < 0.4},
    }


def brute_force(document):
    assistants, pupils, cost = document["assistants"], document["pupils"], document["cost"]
    gap = 1 if document.get("consecutive_days") else 2

    @cache
    def day_cost(home, day, members):
        if sum(pupils[each]["hours"] for each in members) > assistants[home]["hours"][day]:
            return math.inf
        tours = ([home, *(len(assistants) + each for each in order), home] for order in itertools.permutations(members))
        return min(sum(cost[a][b] for a, b in itertools.pairwise(tour)) for tour in tours) if members else 0

    @cache
    def week_cost(home, members):
        week = range(document["days"])
        patterns = (
            [days for days in itertools.combinations(week, pupils[each]["sessions"]) if (np.diff(days) >= gap).all()]
            for each in members
        )
        costs = (
            sum(
                day_cost(home, day, tuple(p for p, days in zip(members, chosen, strict=True) if day in days))
                for day in week
            )
            for chosen in itertools.product(*patterns)
        )
        least = min(costs, default=math.inf)
        return least if least <= document.get("max_travel", math.inf) else math.inf

    options = ([home for home, each in enumerate(assistants) if each["id"] in pupil["eligible"]] for pupil in pupils)
    return min(
        sum(week_cost(home, tuple(p for p, own in enumerate(owners) if own == home)) for home in range(len(assistants)))
        for owners in itertools.product(*options)
    )
