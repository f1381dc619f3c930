"""VRPLIB files in which every customer has a demand of 1, as plain capacitated routing."""

import numpy as np

from satchel.inputs.errors import InputError
from satchel.inputs.source import Source
from satchel.problems.definition import Document, Format
from satchel.problems.senbrp.instance import MAX_STUDENTS
from satchel.problems.tsplib import Tsplib, declares

_SECTIONS = ("NODE_COORD", "DISPLAY_DATA", "EDGE_WEIGHT", "DEMAND", "DEPOT")


def _read(source: Source) -> list[Document]:
    """A free attendant rides on each bus, on a seat beyond the file's capacity, so familiarity never varies."""
    file = Tsplib(source, ("CAPACITY", "VEHICLES"), _SECTIONS, MAX_STUDENTS + 1)
    if file.header.get("TYPE") not in ("CVRP", "ACVRP", None) or "CAPACITY" not in file.counts or not file.count:
        raise InputError(f"{source.path}: TYPE should be CVRP, with a DIMENSION and a CAPACITY.")
    depots = [node for row in file.sections.get("DEPOT", [[1]]) for node in row if node != -1]
    if len(depots) != 1 or depots[0] not in range(1, file.count + 1):
        raise InputError(f"{source.path}: DEPOT_SECTION should name one node from 1 to {file.count}.")
    depot, demands = int(depots[0]) - 1, file.by_node("DEMAND", 1)[:, 0]
    customers = np.delete(np.arange(file.count), depot)
    for node in customers[demands[customers] != 1]:
        raise InputError(
            f"{source.path}: node {node + 1} has a demand of {demands[node]:g}. A student takes one seat, so only "
            "files in which every demand is 1 can be read."
        )
    places = np.append(customers, [depot, depot])
    if file.metric == "EXPLICIT":
        distances = file.matrix().astype(float)[np.ix_(places, places)]
    else:
        distances = np.array([file.lengths(np.full_like(places, place), places) for place in places])
    distances.flags.writeable = False
    coordinates = file.coordinates()
    return [
        {
            "students": customers + 1,
            "cost": distances,
            "time": distances,
            "buses": file.counts.get("VEHICLES"),
            "capacity": file.counts["CAPACITY"] + 1,
            "max_attendants": 1,
            "attendant_cost": 0,
            "coordinates": None if coordinates is None else coordinates[places],
        }
    ]


VRPLIB = Format(declares(r"A?CVRP\w*|VRP\w*"), _read)
