"""Where a ride might go into a route, by tests that it must pass and an estimate of its cost."""

import math
from typing import NamedTuple

import numpy as np

from satchel.baselines.chance import uniform
from satchel.baselines.compiling import routine, subroutine, widen
from satchel.baselines.darpt import region as rg
from satchel.baselines.darpt.region import EPSILON, Region
from satchel.baselines.darpt.visits import DROPOFF, FINAL, SHIFT, place_of, ride_of
from satchel.baselines.search.plan import NOWHERE, Plan

EARLY, LATE, LOAD, PLANNED = range(4)
ESTIMATE, ROUTE, BOARDS, ALIGHTS, READY, DUE = range(6)
"""Of an offer: the stations after which the two visits go, the earliest drop-off and the latest pick-up."""
KEPT, KEPT_FOR_ONE = 8, 3
BLINK = 0.04


class Outlines(NamedTuple):
    """By route and station: its start, its visits, and its end or `NOWHERE`. Times ignore boarding and transfers."""

    place: np.ndarray
    figures: np.ndarray
    scratch: np.ndarray

    @classmethod
    def blank(cls, plan: Plan) -> "Outlines":
        routes, room = plan.visits.shape
        return cls(np.zeros((routes, room + 2), np.int64), np.zeros((routes, room + 2, 4)), np.zeros((KEPT_FOR_ONE, 6)))


@subroutine
def window(region: Region, request: int, place: int, first: bool, final: bool) -> tuple[float, float]:
    """When a party could be at a place, as they first board, finally alight or change."""
    wishes, party = region.wishes[request], region.parties[request]
    opens = wishes[rg.EARLIEST] + (0.0 if first else wishes[rg.SERVICE] + region.quickest[party[rg.ORIGIN], place])
    closes = wishes[rg.LATEST] - (0.0 if final else wishes[rg.SERVICE] + region.quickest[place, party[rg.DESTINATION]])
    return max(opens, wishes[rg.EARLIEST_ARRIVAL] * final), min(closes, wishes[rg.LATEST_PICKUP]) if first else closes


@subroutine
def outline(region: Region, outlines: Outlines, plan: Plan, route: int) -> None:
    places, figures, length = outlines.place[route], outlines.figures[route], plan.length[route]
    places[0], places[length + 1] = region.fleet[route, rg.START], region.fleet[route, rg.END]
    figures[0, EARLY] = figures[0, PLANNED] = region.shifts[route, rg.EARLIEST]
    figures[length + 1, LATE] = figures[length + 1, PLANNED] = region.shifts[route, rg.LATEST]
    for station in range(1, length + 1):
        visit = plan.visits[route, station - 1]
        places[station], size = place_of(visit), region.parties[visit >> SHIFT, rg.SIZE]
        first = not visit & DROPOFF and not ride_of(visit)
        opens, figures[station, LATE] = window(
            region, widen(visit >> SHIFT), places[station], first, visit & FINAL != 0
        )
        figures[station, EARLY] = max(
            opens, figures[station - 1, EARLY] + region.quickest[places[station - 1], places[station]]
        )
        figures[station, LOAD] = figures[station - 1, LOAD] + (-size if visit & DROPOFF else size)
    for station in range(length, 0, -1):
        latest = figures[station + 1, LATE] - _between(region.quickest, places[station], places[station + 1])
        figures[station, LATE] = min(figures[station, LATE], latest)


@subroutine
def _between(matrix: np.ndarray, start: int, end: int) -> float:
    return 0.0 if end == NOWHERE else float(matrix[start, end])


@subroutine
def slot_for(ranked: np.ndarray, estimate: float) -> int:
    """Make room in rows that go by rising estimate, at the cost of the last. The estimate must beat that one."""
    row = len(ranked) - 1
    while row and ranked[row - 1, ESTIMATE] > estimate:
        for column in range(ranked.shape[1]):
            ranked[row, column] = ranked[row - 1, column]
        row -= 1
    ranked[row, ESTIMATE] = estimate
    return row


@routine
def find_offers(
    region: Region,
    outlines: Outlines,
    plan: Plan,
    request: int,
    start: int,
    end: int,
    offers: np.ndarray,
    dice: np.ndarray,
) -> None:
    """Fill `offers` with the most promising rides between two places, no more than a few on one route."""
    own = outlines.scratch
    for row in range(len(offers)):
        offers[row, ESTIMATE] = math.inf
    for route in range(len(plan.length)):
        for row in range(len(own)):
            own[row, ESTIMATE] = offers[-1, ESTIMATE]
            own[row, ROUTE] = NOWHERE
        if plan.length[route] + 2 <= plan.visits.shape[1]:
            _offers_on(region, outlines, route, widen(plan.length[route]), request, start, end, dice)
        for offer in own:
            if offer[ROUTE] != NOWHERE and offer[ESTIMATE] < offers[-1, ESTIMATE]:
                row = slot_for(offers, offer[ESTIMATE])
                for column in range(len(offer)):
                    offers[row, column] = offer[column]


@subroutine
def _offers_on(
    region: Region, outlines: Outlines, route: int, length: int, request: int, start: int, end: int, dice: np.ndarray
) -> None:
    """At one place, a pick-up goes after the other visits and a drop-off before them."""
    places, figures, own = outlines.place[route], outlines.figures[route], outlines.scratch
    party, quickest, short = region.parties[request], region.quickest, region.length[0]
    boards_from, boards_by = window(region, request, start, start == party[rg.ORIGIN], False)
    alights_from, alights_by = window(region, request, end, False, end == party[rg.DESTINATION])
    seats, service = region.fleet[route, rg.CAPACITY] - party[rg.SIZE], region.wishes[request, rg.SERVICE]
    joins_start = joins_end = False
    for station in range(length + 1 if region.single_calls else 0):
        joins_start |= places[station] == start and region.changeable[start]
        joins_end |= places[station] == end and region.changeable[end]
    for before in range(length + 1):
        here, then = places[before], places[before + 1]
        boards = max(boards_from, figures[before, EARLY] + quickest[here, start])
        if figures[before, EARLY] > boards_by + EPSILON:
            break
        if boards > boards_by + EPSILON or figures[before, LOAD] > seats or (joins_start and here != start):
            continue
        if _splits(region, here, then, start):
            continue
        detour = short[here, start] - _between(short, here, then)
        last, clock, riding = start, boards + service, service
        for after in range(before, length + 1):
            following = places[after + 1]
            if after > before:
                detour += short[start, then] if after == before + 1 else 0.0
                riding += quickest[last, places[after]]
                last, clock = places[after], max(figures[after, EARLY], clock + quickest[last, places[after]])
                if clock > min(figures[after, LATE], alights_by) + EPSILON or figures[after, LOAD] > seats:
                    break
                if then == start and here != start:
                    break
            alights = max(alights_from, clock + quickest[last, end])
            due = min(alights_by, figures[after + 1, LATE] - _between(quickest, end, following))
            if alights > due + EPSILON or last == end or (joins_end and following != end):
                continue
            added = detour + short[last, end] + _between(short, end, following)
            if after > before:
                added -= _between(short, last, following)
            if _splits(region, places[after], following, end if after > before else NOWHERE):
                continue
            estimate = region.prices[rg.DISTANCE] * added
            if region.timed and estimate < own[-1, ESTIMATE]:
                estimate += _upset(
                    region, outlines, route, request, before, after, start, end, riding + quickest[last, end]
                )
            if estimate < own[-1, ESTIMATE] and uniform(dice) >= BLINK:
                offer = own[slot_for(own, estimate)]
                offer[ROUTE], offer[BOARDS], offer[ALIGHTS], offer[READY] = route, before, after, alights
                offer[DUE] = min(boards_by, due - riding - quickest[last, end])


@subroutine
def _splits(region: Region, here: int, then: int, place: int) -> bool:
    """Whether going elsewhere between two visits makes two calls of the one that is allowed."""
    return bool(region.single_calls and here == then and here != place and region.changeable[here])


@subroutine
def _upset(
    region: Region,
    outlines: Outlines,
    route: int,
    request: int,
    before: int,
    after: int,
    start: int,
    end: int,
    ride: float,
) -> float:
    """Roughly what the ride's time costs the party, and what its detours cost those on board."""
    places, figures, quickest, prices = outlines.place[route], outlines.figures[route], region.quickest, region.prices
    party, wishes = region.parties[request], region.wishes[request]
    free = figures[before, PLANNED] + quickest[places[before], start]
    needed = figures[after + 1, PLANNED] - _between(quickest, end, places[after + 1]) - ride
    if after > before:
        needed = figures[before + 1, PLANNED] - quickest[start, places[before + 1]]
    wish = free if wishes[rg.DEPARTURE] < 0 else wishes[rg.DEPARTURE] + quickest[party[rg.ORIGIN], start]
    boards = max(free, min(wish, needed))
    delay = max(0.0, free - needed) * (figures[before, LOAD] + 0.5)
    if after > before:
        ride = max(ride, figures[after, PLANNED] + quickest[places[after], end] - boards)
        back = figures[after, PLANNED] + quickest[places[after], end] + _between(quickest, end, places[after + 1])
        delay += max(0.0, back - figures[after + 1, PLANNED]) * (figures[after, LOAD] + 0.5)
    off = abs(boards - wish) * (prices[rg.EARLY_OUT] + prices[rg.LATE_OUT]) / 3
    return float(prices[rg.RIDE] * (party[rg.SIZE] * ride + delay) + party[rg.SIZE] * off)
