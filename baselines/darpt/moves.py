"""What the shared search needs to know of transfers. A request may stay out, at its price."""

import math

import numpy as np

from satchel.baselines.chance import below, uniform
from satchel.baselines.compiling import kernel, subroutine, supplies, widen
from satchel.baselines.darpt import region as rg
from satchel.baselines.darpt.fleet import Fleet, total_cost
from satchel.baselines.darpt.insertion import Taste, place_party
from satchel.baselines.darpt.offers import LOAD
from satchel.baselines.darpt.visits import DROPOFF, FINAL, RESTING, SHIFT, WAY_BIT, WAYS, place_of
from satchel.baselines.search.annealing import Heat, Memory, anneal
from satchel.baselines.search.plan import (
    NOWHERE,
    TOUCHED,
    USED,
    Plan,
    complete,
    exchange_tails,
    refresh_touched,
    reverse,
    touch,
    vary,
)
from satchel.baselines.search.pool import Pool
from satchel.baselines.search.ruin import Ruin, Terrain

RETRIES = 3.0
"""How many of those who stayed out try again in a step, on average."""
DIRECT_SHARE, BONUS_SHARE, BONUS = 0.25, 0.35, 0.6
"""The last is at most so much of a party's direct ride."""
TRADE_SHARE, SWAP_SHARE, WAY_SHARE = 0.08, 0.04, 0.15


@supplies(complete, Fleet)
def _complete(model: Fleet, plan: Plan, penalty: float, ceiling: float, dice: np.ndarray) -> bool:
    region, count, outside = model.region, 0, 0
    for request in range(len(plan.route_of)):
        outside += plan.route_of[request] == NOWHERE and not model.released[request]
    forgone = 0.0
    for request in range(len(plan.route_of)):
        if plan.route_of[request] == NOWHERE:
            if model.released[request] or uniform(dice) * outside < RETRIES:
                other = below(dice, count + 1)
                model.waiting[count], model.waiting[other], count = model.waiting[other], request, count + 1
            else:
                forgone += region.prices[rg.UNSERVED] * region.parties[request, rg.SIZE]
        model.released[request] = False
    taste = _taste(model, plan, count, dice)
    for request in model.waiting[:count]:
        price, allowed = (
            region.prices[rg.UNSERVED] * region.parties[request, rg.SIZE],
            ceiling - forgone - total_cost(model, plan),
        )
        if allowed <= 0:
            return False
        if not place_party(model, plan, request, taste, allowed if region.serve_all else min(price, allowed), dice):
            forgone += math.inf if region.serve_all and ceiling < math.inf else price
    return forgone < math.inf


@subroutine
def _taste(model: Fleet, plan: Plan, count: int, dice: np.ndarray) -> Taste:
    """The favourite is often where others already change."""
    region = model.region
    if not count or not len(region.stations):
        return Taste(0, 0, 0.0)
    favourite, party = region.stations[below(dice, len(region.stations))], region.parties[model.waiting[0]]
    if plan.counts[TOUCHED] and uniform(dice) < 0.5:
        route = plan.touched[below(dice, plan.counts[TOUCHED])]
        for visit in plan.visits[route, : plan.length[route]]:
            if visit & DROPOFF and not visit & FINAL and uniform(dice) < 0.5:
                favourite = place_of(visit)
    ride = region.prices[rg.DISTANCE] * region.length[0, party[rg.ORIGIN], party[rg.DESTINATION]]
    bonus = min(2 * BONUS * uniform(dice) * ride, 1e9) if uniform(dice) < BONUS_SHARE else 0.0
    return Taste(0 if uniform(dice) < DIRECT_SHARE else 1 + below(dice, 3), favourite, bonus)


@supplies(vary, Fleet)
def _vary(model: Fleet, plan: Plan, dice: np.ndarray) -> bool:
    chance, region = uniform(dice), model.region
    if chance >= TRADE_SHARE + SWAP_SHARE + WAY_SHARE or not plan.counts[USED]:
        return False
    route = widen(plan.fleet[below(dice, plan.counts[USED])])
    position, visits = below(dice, plan.length[route] - 1), plan.visits[route]
    if chance < TRADE_SHARE:
        other = below(dice, len(plan.length))
        if other != route:
            exchange_tails(
                plan, route, _empty_point(model, plan, route, dice), other, _empty_point(model, plan, other, dice)
            )
    elif chance < TRADE_SHARE + SWAP_SHARE:
        if visits[position] >> SHIFT != visits[position + 1] >> SHIFT:
            reverse(plan, route, position, position + 2)
    elif len(region.length) > 1 or len(region.slots) or region.restricted:
        touch(plan, route)
        position = below(dice, plan.length[route])
        if region.restricted and uniform(dice) < 0.5:
            visits[position] ^= RESTING
        else:
            code = (
                8 + below(dice, 8) if len(region.slots) and uniform(dice) < 0.5 else below(dice, len(region.length) + 1)
            )
            visits[position] = visits[position] & ~(WAYS << WAY_BIT) | code << WAY_BIT
    refresh_touched(model, plan)
    return bool(plan.counts[TOUCHED])


@subroutine
def _empty_point(model: Fleet, plan: Plan, route: int, dice: np.ndarray) -> int:
    """A position before which nobody is on board; often the first."""
    position = below(dice, plan.length[route] + 1) * (uniform(dice) < 0.6)
    while model.outlines.figures[route, position, LOAD]:
        position -= 1
    return position


@kernel
def burst(
    model: Fleet, plan: Plan, terrain: Terrain, memory: Memory, pool: Pool, style: Ruin, heat: Heat, steps: int
) -> int:
    return anneal(model, plan, terrain, memory, pool, style, heat, steps)
