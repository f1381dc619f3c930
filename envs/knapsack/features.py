"""What a candidate's token says of it. The terms are those of `shelf.py`."""

import numpy as np

from satchel.baselines.compiling import subroutine
from satchel.envs.episodes import GAIN
from satchel.envs.knapsack.shelf import (
    ROUNDING,
    Shelf,
    Survey,
    best_to_displace,
    complete,
    reduced_cost,
)
from satchel.envs.tokens import squash

CANDIDATE_FEATURES = (
    GAIN,  # bound lost by packing the item, in gaps
    "plan",  # what the best plan with this item gains on the completion, in gaps
    "regret",  # how far that falls short of the best plan of all
    "completion",  # what packing the item and then going on greedily gains, in gaps
    "swap",  # what the best swap that brings the item in, or takes it out, gains, in gaps
    "waste",  # price of the room which going on greedily leaves empty, in gaps
    "reduced_cost",  # profit less the price of the weight, in gaps
    "weight",  # in mean candidate weights
    "share_of_room",
    "overshoot",  # weight beyond the room that the prefix leaves, in mean candidate weights
    "overshoot_price",  # the price of that, in gaps
    "in_prefix",
    "in_completion",
    "in_best_plan",
    "twins",  # 1 - 1/k, where k hopeful items have this profit and weight
    "room",  # this and the rest are the same for every token
    "prefix_slack",
    "weight_price",  # price of a mean candidate weight, in gaps
    "best_plan",
)


@subroutine
def _try_completions(shelf: Shelf, survey: Survey, offered: int) -> float:
    """Complete greedily after each candidate. Marks the best of these plans, and gives its profit."""
    _, usual_waste = complete(shelf, survey.stock, survey.room, -1, shelf.in_best)
    best, best_profit = -1, survey.completion
    for slot in range(offered):
        place = shelf.chosen[slot]
        profit, waste = survey.completion, usual_waste
        if not shelf.in_completion[place]:
            profit, waste = complete(shelf, survey.stock, survey.room, place, shelf.in_best)
        shelf.completion[slot], shelf.waste[slot] = profit, waste
        if profit > best_profit + ROUNDING * survey.bound:
            best, best_profit = place, profit
    complete(shelf, survey.stock, survey.room, best, shelf.in_best)
    return best_profit


@subroutine
def _try_swaps(shelf: Shelf, survey: Survey, offered: int, best_profit: float) -> float:
    """Exchange each candidate beyond the prefix for one item in it. Marks the best plan if it beats those so far."""
    for slot in range(offered):
        shelf.swap[shelf.chosen[slot]] = 0.0
    for slot in range(offered):
        newcomer = shelf.chosen[slot]
        leaver = best_to_displace(shelf, survey, newcomer) if newcomer >= survey.prefix else newcomer
        if leaver == newcomer:
            continue
        profit = shelf.profit_before[survey.prefix] + shelf.profit[newcomer] - shelf.profit[leaver]
        shelf.swap[newcomer], shelf.swap[leaver] = profit, max(shelf.swap[leaver], profit)
        if profit > best_profit + ROUNDING * survey.bound:
            best_profit = profit
            for place in range(survey.stock):
                shelf.in_best[place] = place == newcomer or (place < survey.prefix and place != leaver)
    return best_profit


@subroutine
def describe(tokens: np.ndarray, shelf: Shelf, survey: Survey, offered: int) -> None:
    """Write `CANDIDATE_FEATURES`, in that order."""
    best_plan = _try_swaps(shelf, survey, offered, _try_completions(shelf, survey, offered))
    slack, total_weight = survey.room - shelf.weight_before[survey.prefix], 0.0
    for slot in range(offered):
        total_weight += shelf.weight[shelf.chosen[slot]]
    per_gap, per_weight = 1 / (survey.bound - survey.completion), offered / total_weight
    for slot in range(offered):
        place = shelf.chosen[slot]
        weight = shelf.weight[place]
        own_plan = max(shelf.completion[slot], shelf.swap[place]) if place >= survey.prefix else survey.completion
        own_plan = best_plan if shelf.in_best[place] else own_plan
        token = (
            max((shelf.bound[place] - survey.bound) * per_gap, -1.0),
            squash((own_plan - survey.completion) * per_gap),
            squash((best_plan - own_plan) * per_gap),
            squash((shelf.completion[slot] - survey.completion) * per_gap),
            squash((shelf.swap[place] - survey.completion) * per_gap),
            squash(shelf.waste[slot] * survey.price * per_gap),
            squash(reduced_cost(shelf, survey, place) * per_gap),
            squash(weight * per_weight),
            weight / survey.room,
            squash((weight - slack) * per_weight),
            squash((weight - slack) * survey.price * per_gap),
            1.0 if place < survey.prefix else 0.0,
            1.0 if shelf.in_completion[place] else 0.0,
            1.0 if shelf.in_best[place] else 0.0,
            1 - 1 / shelf.twins[place],
            squash(survey.room * per_weight / 4),
            squash(slack * per_weight),
            squash(survey.price * per_gap / per_weight / 4),
            squash((best_plan - survey.completion) * per_gap),
        )
        for feature in range(len(token)):
            tokens[slot, feature] = token[feature]
