"""Small awkward instances with several schools, and slow references that work from their JSON form alone."""

import itertools
import math
from functools import cache

import numpy as np


def matrix(rng, size, metric):
    """Asymmetric, and unless it is metric with detours that save time."""
    legs = rng.integers(1, 14, (size, size)).astype(float)
    np.fill_diagonal(legs, 0)
    for via in range(size if metric else 0):
        legs = np.minimum(legs, legs[:, [via]] + legs[via])
    return legs.tolist()


def sometimes(rng, chance, **values):
    return values if rng.random() < chance else {}


def awkward_taxi(seed, size, metric=None):
    rng = np.random.default_rng(seed)
    places, schools = size + 3, int(rng.integers(1, 4))
    metric = rng.random() < 0.6 if metric is None else metric

    def draw(low, high):
        return int(rng.integers(low, high + 1))

    return {
        "problem": "taxi",
        "time": matrix(rng, places, metric),
        **sometimes(rng, 0.7, distance=matrix(rng, places, metric)),
        "schools": [
            {"id": f"s{each}", "place": draw(0, places - 1), "bell": draw(470, 520), "dismissal": draw(470, 520)}
            for each in range(schools)
        ],
        "pupils": [
            {"id": f"p{each}", "place": draw(0, places - 1), "school": f"s{draw(0, schools - 1)}"}
            | sometimes(rng, 0.15, wheelchair=str(rng.choice(["manual", "electric"])))
            | sometimes(rng, 0.15, escorts=1)
            | sometimes(rng, 0.1, max_ride=draw(10, 30))
            | sometimes(rng, 0.1, earliest=draw(440, 470))
            | sometimes(rng, 0.1, latest=draw(480, 540))
            for each in range(size)
        ],
        "vehicles": [
            {"id": f"v{each}", "count": draw(1, 2), "seats": draw(2, 5), "wheelchairs": draw(0, 3) if each else 2}
            | {"fixed_cost": draw(0, 30), "cost_per_km": draw(1, 4) / 2}
            | sometimes(rng, 0.4, depot=draw(0, places - 1))
            | sometimes(rng, 0.2, max_duration=draw(30, 80))
            | sometimes(rng, 0.15, earliest=draw(420, 460), latest=draw(520, 580))
            for each in range(draw(1, 3))
        ],
        "direction": str(rng.choice(["morning", "afternoon"])),
        "mixed_loads": bool(rng.random() < 0.7),
        "window": draw(0, 25),
        "drop_time": [0, 2, 5, "load"][draw(0, 3)],
        **sometimes(rng, 0.6, max_ride=draw(14, 40)),
        **sometimes(rng, 0.3, ride_factor=1.5, ride_extra=draw(2, 12)),
        **sometimes(rng, 0.2, escort_cost=7),
        **sometimes(rng, 0.15, fleet=2),
    }


def orders(pupils):
    """Every order of their pick-ups and drop-offs, as pairs of a pupil's number and 0 or 1."""

    def extend(order, waiting, aboard):
        if not waiting and not aboard:
            yield order
        for pupil in waiting:
            yield from extend([*order, (pupil, 0)], waiting - {pupil}, aboard | {pupil})
        for pupil in aboard:
            yield from extend([*order, (pupil, 1)], waiting, aboard - {pupil})

    return extend([], frozenset(pupils), frozenset())


def taxi_cost(document, vehicle, order):
    """Infinite if no schedule keeps the rules, which Bellman and Ford's method decides."""
    morning, schools = document["direction"] == "morning", {each["id"]: each for each in document["schools"]}
    time, by_load = document["time"], document["drop_time"] == "load"
    stops, aboard = [], []
    for number, end in order:
        pupil = document["pupils"][number]
        school, boarding = schools[pupil["school"]], 3 if "wheelchair" in pupil else 1
        aboard = [each for each in aboard if each is not pupil] + [pupil] * (not end)
        chairs = sum({None: 0, "manual": 1, "electric": 2}[each.get("wheelchair")] for each in aboard)
        if sum(1 + each.get("escorts", 0) for each in aboard) > vehicle["seats"] or chairs > vehicle["wheelchairs"]:
            return math.inf
        if not document["mixed_loads"] and len({each["school"] for each in aboard}) > 1:
            return math.inf
        if end == morning:
            opens = school["bell"] - document["window"] if morning else school["dismissal"]
            service = (boarding, 0) if by_load else (0, document["drop_time"])
            stops.append((school["place"], school["id"], *service, opens, opens + document["window"]))
        else:
            stops.append((pupil["place"], None, boarding, 0, pupil.get("earliest", -1e6), pupil.get("latest", 1e6)))
    depot = vehicle.get("depot"), None, 0, 0, vehicle.get("earliest", -1e6), vehicle.get("latest", 1e6)
    stops = [depot, *stops, depot]
    # Each bound says that the second time is at most the first and so much; the last time is midnight.
    bounds, length = [(0, len(stops) - 1, vehicle.get("max_duration", 1e7))], 0
    for position, (place, school, own, shared, opens, closes) in enumerate(stops):
        bounds += [(-1, position, closes), (position, -1, -opens)]
        for next_place, next_school, *_ in stops[position + 1 : position + 2]:
            free = None in (place, next_place)
            length += 0 if free else document.get("distance", time)[place][next_place]
            onward = 0 if school and school == next_school else shared + (0 if free else time[place][next_place])
            bounds.append((position + 1, position, -own - onward))
    for number in {number for number, _ in order}:
        on, off = (1 + order.index((number, end)) for end in (0, 1))
        relative = document.get("ride_factor", 0) * time[stops[on][0]][stops[off][0]] + document.get("ride_extra", 1e7)
        limit = document["pupils"][number].get("max_ride", min(document.get("max_ride", 1e7), relative))
        bounds.append((on, off, limit + stops[on][2] + stops[on][3]))
    times = [0] * (len(stops) + 1)
    for _ in times:
        before = list(times)
        for one, other, most in bounds:
            times[other] = min(times[other], times[one] + most)
        if times == before:
            escorts = sum(document["pupils"][number].get("escorts", 0) for number, end in order if end)
            return vehicle["fixed_cost"] + vehicle["cost_per_km"] * length + escorts * document.get("escort_cost", 0)
    return math.inf


def best_division(size, vehicles, route_value, combine, most=math.inf):
    """Over every way to share the pupils among the vehicles."""
    best = math.inf
    for owners in itertools.product(range(len(vehicles)), repeat=size):
        if len(used := set(owners)) <= most:
            loads = {each: tuple(pupil for pupil in range(size) if owners[pupil] == each) for each in used}
            best = min(best, combine(route_value(vehicles[each], load) for each, load in loads.items()))
    return best


def taxi_optimum(document):
    @cache
    def cheapest(kind, pupils):
        return min(taxi_cost(document, document["vehicles"][kind], order) for order in orders(pupils))

    vehicles = [kind for kind, each in enumerate(document["vehicles"]) for _ in range(each["count"])]
    return best_division(len(document["pupils"]), vehicles, cheapest, sum, document.get("fleet", math.inf))


def awkward_timeloss(seed, size, metric=None):
    rng = np.random.default_rng(seed)
    places, schools = int(rng.integers(3, size + 4)), int(rng.integers(1, 4))
    return {
        "problem": "timeloss",
        "time": matrix(rng, places, rng.random() < 0.6 if metric is None else metric),
        "schools": [
            {"id": f"s{each}", "place": int(rng.integers(places)), "bell": int(rng.choice([460, 480, 495]))}
            for each in range(schools)
        ],
        "pupils": [
            {"id": f"p{each}", "place": int(rng.integers(places)), "school": f"s{rng.integers(schools)}"}
            | {"count": int(rng.integers(1, 4))}
            | sometimes(rng, 0.3, size=0.7)
            for each in range(size)
        ],
        "buses": [
            {"id": f"b{each}", "capacity": int(rng.integers(1 if each else 3, 8))} for each in range(rng.integers(1, 4))
        ],
        "objective": str(rng.choice(["total", "max"])),
        **sometimes(rng, 0.3, boarding=0.5),
        **sometimes(rng, 0.3, drop_time=2),
    }


def losses(document, capacity, order):
    """Each pupil's, with their count, when all is as late as it can be; None if the bus is too small."""
    schools, time = {each["id"]: each for each in document["schools"]}, document["time"]
    clock, later, load, found = math.inf, None, 0, []
    for number, end in reversed(order):
        pupil = document["pupils"][number]
        school = schools[pupil["school"]]
        here = (school["place"], school["id"]) if end else (pupil["place"], None)
        if later and not (end and here == later):
            clock -= time[here[0]][later[0]] + end * document.get("drop_time", 0)
        if end:
            clock = min(clock, school["bell"])
        else:
            found.append((school["bell"] - clock - time[pupil["place"]][school["place"]], pupil["count"]))
            clock -= pupil["count"] * document.get("boarding", 0)
        later, load = here, load + (1 if end else -1) * pupil["count"] * pupil.get("size", 1)
        if load > capacity + 1e-9:
            return None
    return found


def timeloss_optimum(document):
    largest = document["objective"] == "max"

    @cache
    def least(capacity, pupils):
        options = filter(None, (losses(document, capacity, order) for order in orders(pupils)))
        return min((max(each)[0] if largest else sum(map(math.prod, each)) for each in options), default=math.inf)

    capacities = [bus["capacity"] for bus in document["buses"]]
    return best_division(len(document["pupils"]), capacities, least, max if largest else sum)
