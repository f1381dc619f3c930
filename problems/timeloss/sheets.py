"""A time loss plan as rows for people."""

from typing import Any

from satchel.problems.definition import Sheet, Solution, Summary, counted
from satchel.problems.fields import tidy
from satchel.problems.rides.sheets import Timetable
from satchel.problems.timeloss.checker import Inspector
from satchel.problems.timeloss.instance import Timeloss

TERMS = "A child's time loss is how many minutes earlier they leave home than a direct ride to the bell would need."


def visits(instance: Timeloss, solution: Solution) -> Sheet:
    inspector = Inspector(instance, solution)
    table, counts = Timetable(inspector), [pupil.count for pupil in instance.pupils]
    grouped = any(count != 1 for count in counts)
    return [
        row
        | {"children": tidy(counts[inspector.numbers[row["pupil"]]]) if grouped else None}
        | {"time_loss": round(inspector.losses[row["pupil"]], 1) + 0.0}
        for route in inspector.routes
        for row in table.rows(route, counts)
    ]


def summary(instance: Timeloss, solution: Solution) -> Summary:
    inspector = Inspector(instance, solution)
    table, rows, captions = Timetable(inspector), list[dict[str, Any]](), dict[object, str]()
    for route in inspector.routes:
        counts = {request: instance.pupils[inspector.numbers[request]].count for request in inspector.rides(route)}
        children, start, depot = sum(counts.values()), route.visits[0].time, inspector.buses[route.vehicle].depot
        if depot is not None:
            start -= instance.minutes(depot, inspector.call(route.visits[0]).place)
        rows.append(
            {
                "vehicle": route.vehicle,
                "pupils": tidy(children),
                "trips": table.trips(route),
                "start": table.clock(start),
                "end": table.clock(inspector.done(route.visits[-1])),
                "mean_loss": round(sum(inspector.losses[each] * counts[each] for each in counts) / children, 1) + 0.0,
                "largest_loss": round(max(map(inspector.losses.__getitem__, counts)), 1) + 0.0,
            }
        )
        captions[route.vehicle] = (
            f"{counted(children, 'pupil')} in {counted(table.trips(route), 'trip')}. "
            f"{'Starts' if depot is None else 'Leaves the depot'} at {table.clock(start)}."
        )
    return Summary("buses", rows, [], "", " ".join(filter(None, [TERMS, instance.travel])), "vehicle", captions)


def headline(instance: Timeloss, solution: Solution) -> dict[str, object]:
    inspector = Inspector(instance, solution)
    first = min((route.visits[0].time for route in inspector.routes), default=None)
    return {
        "Mean loss, min": round(inspector.mean, 1),
        "Largest loss, min": round(inspector.largest, 1),
        "Total loss, min": round(inspector.total, 1),
        "Buses": len(inspector.routes),
        "First pick-up": "-" if first is None else Timetable(inspector).clock(first),
    }
