"""A school's front, with a map and run sheets for whichever plan the reader picks."""

from itertools import pairwise
from typing import Any

import numpy as np

from satchel.problems.definition import Solution
from satchel.problems.senbrp.instance import Senbrp
from satchel.problems.senbrp.places import map_positions
from satchel.problems.senbrp.sheets import Front
from satchel.reports.maps import road_layer
from satchel.reports.pages import COLOURS, FAINT, Explorer


def draw(instance: Senbrp, solution: Solution) -> list[Explorer]:
    front, size = Front(instance, solution), instance.size
    numbers: dict[tuple[tuple[str, ...], int], int] = {}
    routes: list[dict[str, Any]] = []
    plans = []
    for index, plan in enumerate(front.plans):
        keys = [(tuple(route["students"]), route["attendants"]) for route in plan["routes"]]
        for key, route in zip(keys, plan["routes"], strict=True):
            if numbers.setdefault(key, len(routes)) == len(routes):
                stops = [[row[column] for column in ("pickup", "ride", "familiarity")] for row in front.stops(route)]
                places = [size, *(front.inspector.numbers[student] for student in route["students"]), size + 1]
                routes.append({"caption": front.describe(route), "places": places, "stops": stops})
        plans.append({**front.figures(index), "routes": [numbers[key] for key in keys]})

    labels, positions = [*instance.students, "Depot", "School"], map_positions(instance)
    content = {
        "plans": plans,
        "routes": routes,
        "chosen": front.chosen,
        "labels": labels,
        "names": instance.names,
        "addresses": instance.addresses,
        "positions": positions.round(int(5 - np.log10(np.ptp(positions) or 1))).tolist(),
        "unit": "km" if instance.geographic else "",
        "colours": COLOURS,
        "faint": FAINT,
        "credit": "" if instance.coordinates else "There are no coordinates, so places are laid out by their costs.",
    }
    if instance.roads and instance.coordinates:
        legs = {leg for route in routes for leg in pairwise(route["places"])}
        content |= road_layer(instance.roads, np.array(instance.coordinates), labels, legs)
    return [Explorer(content)]
