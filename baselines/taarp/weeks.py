"""What is kept for each shift and each assistant's week. Hours and travel over their limits are faults."""

import math
from typing import NamedTuple

import numpy as np

from satchel.baselines.compiling import kernel, subroutine, supplies, widen
from satchel.baselines.search.plan import ABSENT, FAULTS, Plan, appraise, insert, rebuild, release, remove, settle
from satchel.baselines.taarp.institute import EPSILON, STRIDES, Institute


class Weeks(NamedTuple):
    institute: Institute
    near: np.ndarray
    """By session: the closest others."""
    spare: np.ndarray
    """Hours, by shift."""
    roomiest: np.ndarray
    """By assistant: the most spare hours of a day."""
    travel: np.ndarray
    surcharge: np.ndarray
    """By shift: what a fault of overtime costs beside the penalty."""
    charged: np.ndarray
    """By shift, and then in all."""
    prices: np.ndarray
    """For one pupil and assistant: of a session on each day, and what of that is travel."""
    positions: np.ndarray
    cheapest: np.ndarray
    picks: np.ndarray
    """The days of the offer in hand, those of the best, and the positions of the best."""

    @classmethod
    def blank(cls, institute: Institute, near: np.ndarray) -> "Weeks":
        days, (roomiest, travel) = institute.days, np.zeros((2, len(institute.limit)))
        scratch = np.zeros((2, days)), np.zeros(days, np.int64), np.zeros((days + 1, days + 1))
        charges = np.zeros(len(institute.hours)), np.zeros(len(institute.hours) + 1)
        return cls(
            institute, near, institute.hours.copy(), roomiest, travel, *charges, *scratch, np.zeros((3, days), np.int64)
        )


@subroutine
def overtime(institute: Institute, spare: float) -> int:
    return 0 if spare >= -EPSILON else math.ceil((-spare - EPSILON) / institute.grain)


@subroutine
def overtravel(institute: Institute, assistant: int, travel: float) -> int:
    excess = travel - institute.limit[assistant] - EPSILON
    return 0 if excess <= 0 else math.ceil(STRIDES * excess / travel)


@supplies(appraise, Weeks)
def _appraise(model: Weeks, plan: Plan, route: int) -> tuple[float, int]:
    institute = model.institute
    assistant = last = widen(route) // institute.days
    cost, spare = 0.0, institute.hours[route]
    for session in plan.visits[route, : plan.length[route]]:
        cost, spare = cost + institute.cost[last, institute.place[session]], spare - institute.length[session]
        last = institute.place[session]
    model.spare[route], cost = spare, cost + institute.cost[last, assistant]
    travel = cost
    for shift in range(assistant * institute.days, (assistant + 1) * institute.days):
        spare, travel = max(spare, model.spare[shift]), travel + plan.value[shift] * (shift != route)
    model.roomiest[assistant], model.travel[assistant] = spare, travel
    faults = overtime(institute, model.spare[route])
    model.charged[-1] += faults * model.surcharge[route] - model.charged[route]
    model.charged[route] = faults * model.surcharge[route]
    return cost, faults


@supplies(release, Weeks)
def release_pupil(model: Weeks, plan: Plan, request: int) -> None:
    first_session, pupil = model.institute.first_session, model.institute.pupil[request]
    for session in range(first_session[pupil], first_session[pupil + 1]):
        remove(plan, session)


@supplies(settle, Weeks)
def _settle(model: Weeks, plan: Plan) -> tuple[float, int]:
    faults = 0
    for assistant in range(len(model.travel) if model.institute.capped else 0):
        faults += overtravel(model.institute, assistant, model.travel[assistant])
    return model.charged[-1] if plan.counts[FAULTS] else 0.0, faults


@subroutine
def cheapest_position(
    institute: Institute, home: int, visits: np.ndarray, length: int, session: int
) -> tuple[float, int]:
    cost, place, least, best, before = institute.cost, institute.place[session], math.inf, 0, home
    for position in range(length + 1):
        after = institute.place[visits[position]] if position < length else home
        detour = cost[before, place] + cost[place, after] - cost[before, after]
        if detour < least:
            least, best = detour, position
        before = after
    return least, best


@subroutine
def add_session(institute: Institute, plan: Plan, shift: int, session: int) -> None:
    home, length = shift // institute.days, widen(plan.length[shift])
    insert(plan, shift, cheapest_position(institute, home, plan.visits[shift], length, session)[1], session)


@subroutine
def sessions_of(institute: Institute, session: int) -> int:
    """How many its pupil has."""
    pupil = institute.pupil[session]
    return widen(institute.first_session[pupil + 1] - institute.first_session[pupil])


@subroutine
def alike(institute: Institute, session: int, other: int) -> bool:
    same_length = institute.length[session] == institute.length[other]
    return bool(same_length and sessions_of(institute, session) == sessions_of(institute, other))


@subroutine
def may_trade(institute: Institute, plan: Plan, session: int, other: int) -> bool:
    """Whether each one's assistant may teach the other."""
    able, pupil, days = institute.able, institute.pupil, institute.days
    return bool(
        able[pupil[session], plan.route_of[other] // days] and able[pupil[other], plan.route_of[session] // days]
    )


@kernel
def survey(model: Weeks, plan: Plan) -> int:
    """Work out routes that were written to the plan. Gives the faults, with one for each absent session."""
    rebuild(model, plan)
    return widen(_settle(model, plan)[1] + plan.counts[FAULTS] + plan.counts[ABSENT])
