"""A convoy is the vehicles that transfers tie together. Its routes are laid out as events and timed as one."""

import math
from typing import NamedTuple

import numpy as np

from satchel.baselines.compiling import routine, subroutine, widen
from satchel.baselines.darpt import events as ev
from satchel.baselines.darpt import region as rg
from satchel.baselines.darpt.events import (
    Events,
    add_edge,
    add_event,
    add_wish,
    cost_of_times,
    postpone,
    schedule_earliest,
)
from satchel.baselines.darpt.region import Region
from satchel.baselines.darpt.visits import DROPOFF, FINAL, RESTING, SHIFT, nudge_of, place_of, ride_of, way_of
from satchel.baselines.search.plan import NOWHERE, Plan

CARRIER, BOARDS, ALIGHTS = range(3)
RETREATS = 0.0, 2.0, 5.0
"""Minutes by which the best times for fixed travel are brought forward, until they hold for travel that varies."""


class Convoy(NamedTuple):
    events: Events
    member: np.ndarray
    """By route."""
    rides: np.ndarray
    """By request and ride: its route, and the events that it begins and ends with."""
    event_of: np.ndarray
    """By route and position."""
    first_event: np.ndarray
    """By route, with the one after its last."""
    called: np.ndarray
    """By place: whether the vehicle in hand has been there."""
    stack: np.ndarray

    @classmethod
    def blank(cls, region: Region, plan: Plan) -> "Convoy":
        routes, requests = len(plan.length), len(plan.route_of)
        shapes = (requests, rg.MAX_RIDES + 1, 3), plan.visits.shape, (routes, 2), len(region.parking), routes
        events = Events.blank(6 * rg.MAX_RIDES * requests + 3 * routes)
        return cls(events, np.zeros(routes, np.bool_), *(np.zeros(shape, np.int64) for shape in shapes))


@routine
def cost_convoy(region: Region, convoy: Convoy, plan: Plan, route: int) -> float:
    """Of this route and all that are tied to it, which become its `member`s. Infinite if they break a rule."""
    _gather(convoy, plan, route)
    events = convoy.events
    for hurried in range(min(2, len(region.length))):
        cost = _lay_out(region, convoy, plan, hurried > 0)
        if cost < math.inf and schedule_earliest(region, events):
            return cost + _cheapest_times(region, events)
    return math.inf


@subroutine
def _gather(convoy: Convoy, plan: Plan, first: int) -> None:
    for route in range(len(convoy.member)):
        convoy.member[route] = route == first
    convoy.stack[0], count = first, 1
    while count:
        route, count = convoy.stack[count - 1], count - 1
        for visit in plan.visits[route, : plan.length[route]]:
            ride = ride_of(visit) + (1 if visit & DROPOFF else -1)
            if ride >= 0 and not visit & FINAL:
                other = convoy.rides[visit >> SHIFT, ride, CARRIER]
                if not convoy.member[other]:
                    convoy.member[other], convoy.stack[count], count = True, other, count + 1


@subroutine
def _cheapest_times(region: Region, events: Events) -> float:
    earliest, figures = cost_of_times(events), events.figures
    if not region.timed:
        return earliest
    postpone(events)
    if not len(region.slots):
        return cost_of_times(events)
    for event in range(events.counts[ev.EVENTS]):
        figures[event, ev.DEMAND] = figures[event, ev.TIME] + figures[event, ev.NUDGE]
    for retreat in (RETREATS[0], RETREATS[1], RETREATS[2], math.inf):
        for event in range(events.counts[ev.EVENTS]):
            figures[event, ev.HOLD] = figures[event, ev.DEMAND] - retreat
        if schedule_earliest(region, events):
            break
    return cost_of_times(events)


@subroutine
def _lay_out(region: Region, convoy: Convoy, plan: Plan, hurried: bool) -> float:
    """Gives the cost that does not depend on times."""
    events, cost = convoy.events, 0.0
    for count in range(len(events.counts)):
        events.counts[count] = 0
    for route in range(len(convoy.member)):
        if convoy.member[route]:
            convoy.first_event[route, 0] = events.counts[ev.EVENTS]
            cost += _lay_out_route(region, convoy, plan, route, hurried)
            convoy.first_event[route, 1] = events.counts[ev.EVENTS]
    for route in range(len(convoy.member) if cost < math.inf else 0):
        for visit in plan.visits[route, : plan.length[route] * convoy.member[route]]:
            rides, ride = convoy.rides[visit >> SHIFT], ride_of(visit)
            if ride and not visit & DROPOFF:
                add_edge(events, rides[ride - 1, ALIGHTS], rides[ride, BOARDS], 0.0, 1)
    return cost


@subroutine
def _lay_out_route(region: Region, convoy: Convoy, plan: Plan, route: int, hurried: bool) -> float:
    events, visits, length, prices = convoy.events, plan.visits[route], plan.length[route], region.prices
    home, opens = region.fleet[route, rg.START], region.shifts[route, rg.EARLIEST]
    place, arrival, position, load, cost, rested = home, NOWHERE, 0, 0, 0.0, False
    for station in region.stations[: len(region.stations) * region.single_calls]:
        convoy.called[station] = station == home
    while True:
        first, standing, due = events.counts[ev.EVENTS], 0.0, math.inf
        while position < length and place_of(visits[position]) == place:
            visit, request = widen(visits[position]), visits[position] >> SHIFT
            size, service = region.parties[request, rg.SIZE], region.wishes[request, rg.SERVICE]
            due = min(
                due, region.wishes[request, rg.LATEST] - region.quickest[place, region.parties[request, rg.DESTINATION]]
            )
            if visit & DROPOFF:
                if arrival == NOWHERE:
                    return math.inf
                event, load, cost = arrival, load - size, cost + _alight(region, convoy, visit, arrival)
            else:
                event, load = add_event(events, place, place, 0), load + size
                cost += _board(region, convoy, visit, event, opens)
                if arrival != NOWHERE:
                    add_edge(events, arrival, event, 0.0, 1)
                if region.in_turn and event > first:
                    add_edge(events, event - 1, event, events.figures[event - 1, ev.DEMAND], 0)
                events.figures[event, ev.DEMAND] = service
                standing = standing + service if region.in_turn else max(standing, service)
            convoy.event_of[route, position], position = event, position + 1
        coming = widen(visits[position]) if position < length else 0
        target = place_of(coming) if position < length else region.fleet[route, rg.END]
        if target < 0 or target == place:
            break
        stuck = not (region.parking[place] or place == home)
        if (
            region.restricted
            and position < length
            and not rested
            and _rests(region, place, coming, stuck, due + standing)
        ):
            target, rested = widen(region.rest[place, target]), True
        else:
            rested = False
        way = len(region.length) - 1 if hurried else _choose_way(region, place, target, load, way_of(coming))
        if load > region.fleet[route, rg.CAPACITY] or region.length[way, place, target] == math.inf:
            return math.inf
        if region.single_calls and _calls_again(region, convoy, place, target, way):
            return math.inf
        leaving = add_event(events, place, target, way)
        for event in range(first, leaving + 1):
            events.figures[event, ev.NUDGE] = nudge_of(coming)
            if event < leaving:
                add_edge(events, event, leaving, events.figures[event, ev.DEMAND], 0)
        if arrival != NOWHERE:
            add_edge(events, arrival, leaving, 0.0, 1)
            if stuck:
                add_edge(events, leaving, arrival, -standing, -1)
        events.figures[leaving, ev.OPENS] = opens
        events.figures[leaving, ev.RATE] = (prices[rg.RIDE] - prices[rg.WAITING]) * load - prices[rg.PARKING]
        place, arrival, cost = target, leaving, cost + prices[rg.DISTANCE] * region.length[way, place, target]
    if arrival == NOWHERE:
        return cost
    events.figures[arrival, ev.ENDS_BY] = min(events.figures[arrival, ev.ENDS_BY], region.shifts[route, rg.LATEST])
    events.figures[arrival, ev.SLOPE] += prices[rg.PARKING]
    return float(cost - prices[rg.PARKING] * opens)


@subroutine
def _board(region: Region, convoy: Convoy, visit: int, event: int, opens: float) -> float:
    """A party's wait is their arrival less their departure, their first boarding and their time on the move."""
    request, figures, prices = visit >> SHIFT, convoy.events.figures[event], region.prices
    wishes, size = region.wishes[request], region.parties[request, rg.SIZE]
    convoy.rides[request, ride_of(visit), BOARDS] = event
    figures[ev.OPENS], figures[ev.ENDS_BY] = max(opens, wishes[rg.EARLIEST]), wishes[rg.LATEST]
    if ride_of(visit):
        return float(size * prices[rg.TRANSFER])
    figures[ev.ENDS_BY], figures[ev.SLOPE] = (
        min(wishes[rg.LATEST], wishes[rg.LATEST_PICKUP]),
        -size * prices[rg.WAITING],
    )
    cost = add_wish(convoy.events, event, wishes[rg.DEPARTURE], size * prices[rg.EARLY_OUT], size * prices[rg.LATE_OUT])
    return float(cost - size * prices[rg.WAITING] * wishes[rg.SERVICE])


@subroutine
def _alight(region: Region, convoy: Convoy, visit: int, event: int) -> float:
    request, figures, prices = visit >> SHIFT, convoy.events.figures[event], region.prices
    wishes, size = region.wishes[request], region.parties[request, rg.SIZE]
    convoy.rides[request, ride_of(visit), ALIGHTS] = event
    if not visit & FINAL:
        return 0.0
    figures[ev.ENDS_FROM] = max(figures[ev.ENDS_FROM], wishes[rg.EARLIEST_ARRIVAL])
    figures[ev.ENDS_BY] = min(figures[ev.ENDS_BY], wishes[rg.LATEST])
    figures[ev.SLOPE] += size * prices[rg.WAITING]
    return add_wish(convoy.events, event, wishes[rg.ARRIVAL], size * prices[rg.EARLY_IN], size * prices[rg.LATE_IN])


@subroutine
def _rests(region: Region, place: int, coming: int, stuck: bool, due: float) -> bool:
    """Between two places without parking, as a rule if the vehicle cannot help being early."""
    request, target = coming >> SHIFT, place_of(coming)
    if not stuck or region.rest[place, target] < 0 or region.parking[target]:
        return False
    ready = region.wishes[request, rg.EARLIEST] + region.quickest[region.parties[request, rg.ORIGIN], target]
    return bool((ready > due + region.minutes[0, place, target]) != (coming & RESTING != 0))


@subroutine
def _choose_way(region: Region, start: int, end: int, load: int, stated: int) -> int:
    best, least, per_minute = 0, math.inf, region.prices[rg.RIDE] * load - region.prices[rg.PARKING]
    for way in range(len(region.length) if stated < 0 else 0):
        cost = (
            region.prices[rg.DISTANCE] * region.length[way, start, end] + per_minute * region.minutes[way, start, end]
        )
        if cost < least:
            best, least = way, cost
    return best if stated < 0 else stated % len(region.length)


@subroutine
def _calls_again(region: Region, convoy: Convoy, place: int, end: int, way: int) -> bool:
    again = False
    while place != end:
        place = widen(region.onward[way, place, end])
        again |= region.changeable[place] and convoy.called[place] != 0
        convoy.called[place] = 1
    return again
