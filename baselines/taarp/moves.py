"""What the shared search needs to know of assistants. A request is a session, and a pupil's move as one."""

import math

import numpy as np

from satchel.baselines.chance import below, uniform
from satchel.baselines.compiling import kernel, subroutine, supplies, widen
from satchel.baselines.search.annealing import Heat, Memory, anneal
from satchel.baselines.search.plan import (
    NOWHERE,
    TOUCHED,
    Plan,
    exchange_tails,
    insert,
    place,
    position_of,
    refresh,
    refresh_touched,
    remove,
    vary,
)
from satchel.baselines.search.pool import Pool
from satchel.baselines.search.ruin import Ruin, Terrain
from satchel.baselines.taarp.days import pick_days
from satchel.baselines.taarp.institute import EPSILON
from satchel.baselines.taarp.weeks import (
    Weeks,
    add_session,
    alike,
    cheapest_position,
    may_trade,
    overtime,
    overtravel,
    release_pupil,
    sessions_of,
)

NEAREST = 10
"""Only so many of a pupil's assistants are offered overtime, unless no other has room."""
BLINK, TRADE_SHARE, WEEK_SHARE, SWAP_SHARE, SWAP_TRIES = 0.03, 0.15, 0.05, 0.3, 8
PRICE, DETOUR = range(2)
IN_HAND, BEST, POSITIONS = range(3)


@supplies(place, Weeks)
def _place(model: Weeks, plan: Plan, request: int, penalty: float, ceiling: float, dice: np.ndarray) -> None:
    institute, pupil = model.institute, model.institute.pupil[request]
    first = institute.first_session[pupil]
    count, least, chosen = institute.first_session[pupil + 1] - first, ceiling - plan.total[0], NOWHERE
    for rank, assistant in enumerate(institute.choices[pupil]):
        if not institute.able[pupil, assistant]:
            break
        full = model.roomiest[assistant] < institute.length[request] - EPSILON
        if full and (count * penalty >= least or (rank >= NEAREST and least < math.inf)):
            continue
        last = rank + 1 == len(institute.limit) or not institute.able[pupil, institute.choices[pupil, rank + 1]]
        if not last and uniform(dice) < BLINK:
            continue
        _price_days(model, plan, widen(assistant), first, penalty, least, dice)
        price = pick_days(model.prices[PRICE], count, institute.spacing, model.cheapest, model.picks[IN_HAND])
        if institute.capped and price < least:
            before = after = model.travel[assistant]
            for day in model.picks[IN_HAND, :count]:
                after += model.prices[DETOUR, day]
            price += penalty * (overtravel(institute, assistant, after) - overtravel(institute, assistant, before))
        if price < least:
            least, chosen = price, widen(assistant)
            for index in range(count):
                day = model.picks[BEST, index] = model.picks[IN_HAND, index]
                model.picks[POSITIONS, index] = model.positions[day]
    for index in range(0 if chosen == NOWHERE else count):
        shift = chosen * institute.days + model.picks[BEST, index]
        insert(plan, shift, model.picks[POSITIONS, index], first + index)
        refresh(model, plan, shift)


@subroutine
def _price_days(
    model: Weeks, plan: Plan, assistant: int, session: int, penalty: float, least: float, dice: np.ndarray
) -> None:
    institute, length = model.institute, model.institute.length[session]
    for day in range(institute.days):
        shift, price = assistant * institute.days + day, math.inf
        if length <= institute.hours[shift] + EPSILON and plan.length[shift] < plan.visits.shape[1]:
            price = (penalty + model.surcharge[shift]) * (
                overtime(institute, model.spare[shift] - length) - overtime(institute, model.spare[shift])
            )
        if (price and price >= least) or (least < math.inf and uniform(dice) < BLINK):
            model.prices[PRICE, day] = math.inf
            continue
        detour, model.positions[day] = cheapest_position(
            institute, assistant, plan.visits[shift], widen(plan.length[shift]), session
        )
        model.prices[PRICE, day], model.prices[DETOUR, day] = price + detour, detour


@supplies(vary, Weeks)
def _vary(model: Weeks, plan: Plan, dice: np.ndarray) -> bool:
    """Two shifts trade all their sessions or their last ones, and whoever then breaks a rule is taken out."""
    chance, session, days = uniform(dice), below(dice, len(plan.route_of)), model.institute.days
    partner = model.near[session, below(dice, model.near.shape[1])]
    one, other = widen(plan.route_of[session]), widen(plan.route_of[partner])
    if chance >= TRADE_SHARE + SWAP_SHARE or min(one, other) == NOWHERE:
        return False
    if chance >= TRADE_SHARE:
        return _swap(model, plan, session, dice)
    cut, other_cut = 0, 0
    if chance < WEEK_SHARE:
        other = one - one % days + below(dice, days)
    elif uniform(dice) < 0.5:
        cut, other_cut = position_of(plan, one, session) + 1, position_of(plan, other, partner)
    if one == other or not exchange_tails(plan, one, cut, other, other_cut):
        return False
    for shift in (one, other):
        _shed(model, plan, shift, dice)
    refresh_touched(model, plan)
    return bool(plan.counts[TOUCHED])


@subroutine
def _swap(model: Weeks, plan: Plan, session: int, dice: np.ndarray) -> bool:
    """A pupil changes places with a near one who needs the same, which keeps everyone's hours."""
    institute = model.institute
    first = institute.first_session[institute.pupil[session]]
    for _ in range(SWAP_TRIES):
        other = institute.first_session[institute.pupil[model.near[session, below(dice, model.near.shape[1])]]]
        elsewhere = plan.route_of[other] >= 0 and plan.route_of[other] != plan.route_of[first]
        if elsewhere and alike(institute, first, other) and may_trade(institute, plan, first, other):
            for each in range(sessions_of(institute, first)):
                mine, theirs = widen(plan.route_of[first + each]), widen(plan.route_of[other + each])
                remove(plan, first + each)
                remove(plan, other + each)
                add_session(institute, plan, theirs, first + each)
                add_session(institute, plan, mine, other + each)
            refresh_touched(model, plan)
            return True
    return False


@subroutine
def _shed(model: Weeks, plan: Plan, shift: int, dice: np.ndarray) -> None:
    while plan.length[shift]:
        leaving, hours = NOWHERE, 0.0
        for session in plan.visits[shift, : plan.length[shift]]:
            leaving = widen(session) if _misplaced(model, plan, widen(session)) else leaving
            hours += model.institute.length[session]
        if leaving == NOWHERE and hours <= model.institute.hours[shift] + EPSILON:
            return
        release_pupil(
            model, plan, widen(plan.visits[shift, below(dice, plan.length[shift])]) if leaving < 0 else leaving
        )


@subroutine
def _misplaced(model: Weeks, plan: Plan, session: int) -> bool:
    institute, shift = model.institute, plan.route_of[session]
    pupil, assistant = institute.pupil[session], shift // institute.days
    wrong = not institute.able[pupil, assistant]
    for sibling in range(institute.first_session[pupil], institute.first_session[pupil + 1]):
        apart = abs(plan.route_of[sibling] - shift) >= institute.spacing
        wrong |= sibling != session and not (apart and plan.route_of[sibling] // institute.days == assistant)
    return wrong


@kernel
def burst(
    model: Weeks, plan: Plan, terrain: Terrain, memory: Memory, pool: Pool, style: Ruin, heat: Heat, steps: int
) -> int:
    return anneal(model, plan, terrain, memory, pool, style, heat, steps)
