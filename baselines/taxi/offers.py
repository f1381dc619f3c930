"""Where one pupil would best ride on each of some routes, for a planner who moves them by hand."""

import math

import numpy as np

from satchel.baselines.chance import new_dice
from satchel.baselines.compiling import kernel
from satchel.baselines.rides.plans import with_ride
from satchel.baselines.search.plan import NOWHERE, Plan, Route, Routes, kind_of
from satchel.baselines.taxi.county import County
from satchel.baselines.taxi.insertion import Offer, on_route
from satchel.baselines.taxi.moves import Taxis
from satchel.baselines.taxi.solvers import Surveyor
from satchel.baselines.taxi.walkers import Ground


def surveyor_for(county: County, routes: Routes) -> Surveyor:
    return Surveyor(Ground(county, len(routes), max(map(len, routes)) + 2))


def offers(county: County, routes: Routes, request: int) -> list[Route | None]:
    """Each route, which may be empty, with the request on it and in the same vehicle. None where it does not fit."""
    surveyor, positions = surveyor_for(county, routes), np.zeros((len(routes), 2), np.int64)
    surveyor.faults(routes)
    surveyor.model.garage.idle[:] = 0
    _best_positions(surveyor.model, surveyor.plan, request, positions, new_dice(0))
    found: Routes = [
        with_ride(route, request, *best) if best[0] != NOWHERE else route
        for route, best in zip(routes, positions.tolist(), strict=True)
    ]
    return [
        None if faulty or new is old else Route(new, kind_of(new))
        for old, new, faulty in zip(routes, found, surveyor.faults(found), strict=True)
    ]


@kernel
def _best_positions(model: Taxis, plan: Plan, request: int, positions: np.ndarray, dice: np.ndarray) -> None:
    for route in range(len(positions)):
        best = Offer(math.inf, NOWHERE, NOWHERE, NOWHERE, 0)
        if plan.length[route] and not plan.faults[route]:
            best = on_route(
                model.county, model.boards, model.garage, plan, route, request, best, 0.0, model.stretch, dice
            )
        positions[route, 0] = best.pickup if plan.length[route] else 0
        positions[route, 1] = best.dropoff if plan.length[route] else 0


def relaxed(county: County, loads: bool, mixing: bool, rides: bool, hours: bool) -> County:
    """Without these kinds of rule. The windows of pupils and schools stay."""
    kinds, calls = county.kinds, county.calls
    if loads:
        kinds = kinds._replace(seats=kinds.seats + 1e12, wheelchairs=kinds.wheelchairs + 1e12, most=kinds.most + 1e12)
    if hours:
        kinds, depot = (
            kinds._replace(duration=kinds.duration + math.inf),
            np.arange(len(calls.place)) >= 2 * county.requests,
        )
        calls = calls._replace(
            earliest=np.where(depot, -np.inf, calls.earliest), latest=np.where(depot, np.inf, calls.latest)
        )
    span = county.span + math.inf if rides else county.span
    return county._replace(calls=calls, kinds=kinds, span=span, mixed_loads=county.mixed_loads or mixing)
