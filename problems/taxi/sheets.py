"""A taxi plan as rows for people."""

from typing import Any

from satchel.problems.definition import Sheet, Solution, Summary, counted
from satchel.problems.rides.sheets import Timetable
from satchel.problems.taxi.checker import Inspector
from satchel.problems.taxi.instance import Pupil, Taxi
from satchel.problems.taxi.obstacles import Obstacles

UNSERVED = "unserved"
TERMS = "Times are when boarding or alighting starts. A ride, in minutes, runs from leaving to arriving."


def _needs(pupil: Pupil) -> str | None:
    needs = [f"{pupil.count} children"] * (pupil.count > 1) + [f"{pupil.wheelchair} wheelchair"] * bool(
        pupil.wheelchair
    )
    return ", ".join(needs + [counted(pupil.escorts, "escort")] * bool(pupil.escorts)) or None


def visits(instance: Taxi, solution: Solution) -> Sheet:
    inspector = Inspector(instance, solution)
    table, counts = Timetable(inspector), [float(pupil.seats) for pupil in instance.pupils]
    rows = [row for route in inspector.routes for row in table.rows(route, counts)]
    obstacles = Obstacles(instance)
    for number in map(inspector.numbers.__getitem__, inspector.unserved):
        where = {
            "vehicle": UNSERVED,
            "stop": None,
            "time": None,
            "action": None,
            "where": instance.pupils[number].address,
        }
        rows.append(where | table.person(number) | {"aboard": None, "ride": None, "reason": obstacles.reason(number)})
    return [
        {**row, "needs": _needs(instance.pupils[inspector.numbers[row["pupil"]]]), "reason": row.get("reason")}
        for row in rows
    ]


def summary(instance: Taxi, solution: Solution) -> Summary:
    inspector = Inspector(instance, solution)
    table, rows, captions = Timetable(inspector), list[dict[str, Any]](), dict[object, str]()
    for route, shift in zip(inspector.routes, inspector.shifts, strict=True):
        rides = inspector.rides(route)
        row = {
            "vehicle": route.vehicle,
            "seats": shift.vehicle.seats,
            "pupils": sum(instance.pupils[inspector.numbers[request]].count for request in rides),
            "trips": table.trips(route),
            "start": table.clock(shift.start),
            "end": table.clock(shift.end),
            "longest_ride": round(max(ride.arrives - ride.leaves for ride in rides.values()), 1) + 0.0,
            "distance": round(shift.kilometres, 1),
            "cost": round(shift.cost, 2),
        }
        start = "Starts" if instance.base(shift.vehicle) is None else "Leaves the depot"
        captions[route.vehicle] = (
            f"{counted(sum(instance.pupils[inspector.numbers[each]].count for each in rides), 'pupil')} in "
            f"{counted(table.trips(route), 'trip')}, {shift.vehicle.seats} seats. "
            f"{start} at {row['start']} and is done at {row['end']}."
        )
        rows.append(row)
    if inspector.unserved:
        captions[UNSERVED] = "This plan does not serve these pupils."
    return Summary("vehicles", rows, [], "", " ".join(filter(None, [TERMS, instance.travel])), "vehicle", captions)


def headline(instance: Taxi, solution: Solution) -> dict[str, object]:
    inspector = Inspector(instance, solution)
    rides = [ride.arrives - ride.leaves for route in inspector.routes for ride in inspector.rides(route).values()]
    return {
        "Cost": round(inspector.cost, 2),
        "Vehicles": len(inspector.routes),
        "Distance": round(sum(shift.kilometres for shift in inspector.shifts), 1),
        "Mean ride, min": round(sum(rides) / max(len(rides), 1), 1),
        "Longest ride, min": round(max(rides, default=0), 1),
        "Unserved": len(inspector.unserved),
    }
