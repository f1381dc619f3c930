"""The knapsack environment's state and its compiled steps.

Items are held by falling profit per weight. Among those still open, the *prefix* is the longest run from the start that
fits the room left, and the next item's ratio is the *price* of room. Filling up with a fraction of that item gives
Dantzig's *bound*; going on greedily instead gives the *completion*. The best finish lies in the *gap* between the two.
A *plan* is a finish that is cheap to find: a candidate followed by greedy, or a *swap* of one prefix item for another.
"""

from typing import NamedTuple

import numpy as np

from satchel.baselines.compiling import kernel, subroutine
from satchel.envs.episodes import GAIN, Frame
from satchel.envs.tokens import shortlist, squash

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
PAPER_FEATURES = ("profit", "weight", "ratio", "selectable", "room")
PAPER_LIMIT = 1e6
ROUNDING = 1e-13


class Items(NamedTuple):
    """A row per instance, by falling ratio. Weights are integers, so a mask and a step cannot disagree."""

    profit: np.ndarray
    weight: np.ndarray
    position: np.ndarray


class Packing(NamedTuple):
    """A row per episode."""

    packed: np.ndarray
    room: np.ndarray
    offered: np.ndarray
    """The item behind each token."""


class Shelf(NamedTuple):
    """Scratch space: one episode's open items, and what is known of each."""

    item: np.ndarray
    profit: np.ndarray
    weight: np.ndarray
    profit_before: np.ndarray
    weight_before: np.ndarray
    lightest_from: np.ndarray
    bound: np.ndarray
    fill: np.ndarray
    swap: np.ndarray
    twins: np.ndarray
    chosen: np.ndarray
    """The places on the shelf of the candidates."""
    completion: np.ndarray
    waste: np.ndarray
    in_completion: np.ndarray
    in_best: np.ndarray


class Survey(NamedTuple):
    stock: int
    """How many items are on the shelf."""
    room: int
    prefix: int
    price: float
    bound: float
    completion: float


@kernel
def rank_rows(profits: np.ndarray, weights: np.ndarray, order: np.ndarray, denominator: int) -> Items:
    """Items in the given order of falling ratio, with ties put back in their first order."""
    items = Items(np.empty(profits.shape), np.empty_like(weights), np.empty(profits.shape, np.int32))
    for row in range(len(profits)):
        profit, weight, position = profits[row], weights[row], order[row]
        first = 0
        for rank in range(1, len(position) + 1):
            leader = position[first]
            if rank == len(position) or not _same_ratio(profit, weight, leader, position[rank]):
                if rank - first > 1 and weight[leader] > 0:
                    position[first:rank].sort()
                first = rank
        for rank, item in enumerate(position):
            items.profit[row, rank] = profit[item] / denominator
            items.weight[row, rank] = weight[item]
            items.position[row, rank] = item
    return items


@subroutine
def _same_ratio(profit: np.ndarray, weight: np.ndarray, one: int, other: int) -> bool:
    if weight[one] == 0 or weight[other] == 0:
        return bool(weight[one] == weight[other])
    return bool(profit[one] / weight[one] == profit[other] / weight[other])


@kernel
def advance(items: Items, packing: Packing, frame: Frame, rows: np.ndarray, actions: np.ndarray, paper: bool) -> None:
    """Pack the item behind each action, or none where it is negative, and show the next decision."""
    room = items.profit.shape[1] + 1
    width = frame.mask.shape[1]
    shelf = Shelf(
        item=np.empty(room, np.int64),
        profit=np.empty(room),
        weight=np.empty(room, np.int64),
        profit_before=np.empty(room),
        weight_before=np.empty(room, np.int64),
        lightest_from=np.empty(room, np.int64),
        bound=np.empty(room),
        fill=np.empty(room),
        swap=np.zeros(room),
        twins=np.empty(room, np.int64),
        chosen=np.empty(width, np.int64),
        completion=np.empty(width),
        waste=np.empty(width, np.int64),
        in_completion=np.empty(room, np.bool_),
        in_best=np.empty(room, np.bool_),
    )
    for index, row in enumerate(rows):
        if actions[index] >= 0:
            _pack(items, packing, frame, row, packing.offered[row, actions[index]])
        frame.tokens[row] = 0
        frame.mask[row] = False
        if paper:
            _show_all(items, packing, frame, row, shelf)
        else:
            _show_candidates(items, packing, frame, row, shelf)


@subroutine
def _pack(items: Items, packing: Packing, frame: Frame, row: int, item: int) -> None:
    packing.packed[row, item] = True
    packing.room[row] -= items.weight[frame.instance[row], item]
    frame.earned[row] += items.profit[frame.instance[row], item]


@subroutine
def _survey(items: Items, packing: Packing, frame: Frame, row: int, shelf: Shelf) -> Survey:
    """Put the open items on the shelf, and find their bound and completion."""
    instance, room = frame.instance[row], packing.room[row]
    count = 0
    for item in range(frame.size[row]):
        profit, weight = items.profit[instance, item], items.weight[instance, item]
        shelf.item[count], shelf.profit[count], shelf.weight[count] = item, profit, weight
        count += (weight <= room) & (profit > 0) & (not packing.packed[row, item])
    prefix = count
    shelf.profit_before[0], shelf.weight_before[0] = 0.0, 0
    for place in range(count):
        shelf.profit_before[place + 1] = shelf.profit_before[place] + shelf.profit[place]
        shelf.weight_before[place + 1] = shelf.weight_before[place] + shelf.weight[place]
        if shelf.weight_before[place + 1] > room:
            prefix = place
            break
    lightest = room + 1
    for place in range(count - 1, -1, -1):
        lightest = min(lightest, shelf.weight[place])
        shelf.lightest_from[place] = lightest
    price = shelf.profit[prefix] / shelf.weight[prefix] if prefix < count else 0.0
    bound = shelf.profit_before[prefix] + price * (room - shelf.weight_before[prefix])
    completion, _ = _complete(shelf, count, room, -1, shelf.in_completion)
    return Survey(count, room, prefix, price, bound, completion)


@subroutine
def _complete(shelf: Shelf, count: int, room: int, first: int, members: np.ndarray) -> tuple[float, int]:
    """The profit and the room left on packing `first`, if not negative, and then going on greedily."""
    members[:count] = False
    profit = 0.0
    if first >= 0:
        members[first], profit, room = True, shelf.profit[first], room - shelf.weight[first]
    for place in range(count):
        if room < shelf.lightest_from[place]:
            break
        if shelf.weight[place] <= room and place != first:
            members[place] = True
            profit += shelf.profit[place]
            room -= shelf.weight[place]
    return profit, room


@subroutine
def _reduced_cost(shelf: Shelf, survey: Survey, place: int) -> float:
    return float(shelf.profit[place] - survey.price * shelf.weight[place])


@subroutine
def _best_to_displace(shelf: Shelf, survey: Survey, newcomer: int) -> int:
    """The poorest prefix item that alone makes room for the newcomer; the newcomer itself if none does."""
    lacking = shelf.weight_before[survey.prefix] + shelf.weight[newcomer] - survey.room
    best, least = newcomer, np.inf
    for place in range(survey.prefix):
        if shelf.weight[place] >= lacking and shelf.profit[place] < least:
            best, least = place, shelf.profit[place]
    return best


@subroutine
def _pack_obvious(items: Items, packing: Packing, frame: Frame, row: int, shelf: Shelf, survey: Survey) -> bool:
    """Pack prefix items until the rest fill at most half the tokens.

    Kept are those that would best make way for the next few items, and those of the least reduced cost. One whose
    reduced cost reaches the gap is packed in any case: no finish without it beats the completion.
    """
    gap, most = survey.bound - survey.completion, len(shelf.chosen) // 2
    for place in range(survey.prefix):
        cost = _reduced_cost(shelf, survey, place)
        shelf.fill[place] = -cost if cost > ROUNDING * survey.bound else 0.0
    for newcomer in range(survey.prefix, min(survey.stock, survey.prefix + most // 4)):
        shelf.fill[_best_to_displace(shelf, survey, newcomer)] = gap
    kept = 0
    for place in range(survey.prefix - 1, -1, -1):
        if _reduced_cost(shelf, survey, place) < gap and shelf.weight[place] > 0:
            kept = shortlist(shelf.chosen, 0, kept, most, place, shelf.fill)
    if kept == survey.prefix:
        return False
    shelf.in_best[: survey.prefix] = False
    for slot in range(kept):
        shelf.in_best[shelf.chosen[slot]] = True
    for place in range(survey.prefix):
        if not shelf.in_best[place]:
            _pack(items, packing, frame, row, shelf.item[place])
    return True


@subroutine
def _prefix_is_best(shelf: Shelf, survey: Survey) -> bool:
    """Whether it holds every item, or as many as could fit and the richest ones at that."""
    if survey.prefix == survey.stock:
        return True
    if shelf.lightest_from[0] <= survey.room // (survey.prefix + 1):
        return False
    poorest = np.inf
    for place in range(survey.stock):
        if place < survey.prefix:
            poorest = min(poorest, shelf.profit[place])
        elif shelf.profit[place] > poorest:
            return False
    return True


@subroutine
def _offered_twin(shelf: Shelf, offered: int, place: int) -> int:
    """The place of a candidate with the same profit and weight, or -1."""
    for slot in range(offered):
        other = shelf.chosen[slot]
        if shelf.weight[other] == shelf.weight[place] and shelf.profit[other] == shelf.profit[place]:
            return int(other)
    return -1


@subroutine
def _merge_twin(shelf: Shelf, offered: int, place: int) -> bool:
    twin = _offered_twin(shelf, offered, place)
    if twin >= 0:
        shelf.twins[twin] += 1
    return twin >= 0


@subroutine
def _choose_candidates(shelf: Shelf, survey: Survey) -> int:
    """Offer the prefix, and the hopeful items beyond it that best fill the room or least lower the bound.

    An item is hopeful if the bound with it beats the completion. Without one the completion is best, and this gives 0.
    """
    offered = 0
    for place in range(survey.prefix):
        shelf.bound[place], shelf.twins[place] = survey.bound, 1
        if not _merge_twin(shelf, offered, place):
            shelf.chosen[offered] = place
            offered += 1
    to_beat = survey.completion + ROUNDING * survey.bound
    width = len(shelf.chosen)
    inside, fillers, hopeful = offered, (offered + width + 1) // 2, False
    for place in range(survey.prefix, survey.stock):
        shelf.twins[place] = 0
        if survey.bound + _reduced_cost(shelf, survey, place) <= to_beat:
            continue
        left, whole = survey.room - shelf.weight[place], survey.prefix
        while shelf.weight_before[whole] > left:
            whole -= 1
        shelf.fill[place] = shelf.profit[place] + shelf.profit_before[whole]
        ratio = shelf.profit[whole] / shelf.weight[whole]
        shelf.bound[place] = shelf.fill[place] + ratio * (left - shelf.weight_before[whole])
        if shelf.bound[place] > to_beat:
            hopeful = True
            if not _merge_twin(shelf, offered, place):
                shelf.twins[place] = 1
                offered = shortlist(shelf.chosen, inside, offered, fillers, place, shelf.fill)
    if offered == fillers:
        for place in range(survey.prefix, survey.stock):
            if shelf.twins[place] and _offered_twin(shelf, offered, place) < 0:
                offered = shortlist(shelf.chosen, fillers, offered, width, place, shelf.bound)
    return offered if hopeful else 0


@subroutine
def _show_candidates(items: Items, packing: Packing, frame: Frame, row: int, shelf: Shelf) -> None:
    survey = _survey(items, packing, frame, row, shelf)
    while _pack_obvious(items, packing, frame, row, shelf, survey):
        survey = _survey(items, packing, frame, row, shelf)
    offered = 0 if _prefix_is_best(shelf, survey) else _choose_candidates(shelf, survey)
    if offered:
        frame.potential[row], frame.unit[row] = survey.bound, survey.bound - survey.completion
        _describe(frame.tokens[row], shelf, survey, offered)
        for slot in range(offered):
            frame.mask[row, slot] = True
            packing.offered[row, slot] = shelf.item[shelf.chosen[slot]]
    else:
        for place in range(survey.stock):
            if shelf.in_completion[place]:
                _pack(items, packing, frame, row, shelf.item[place])
        frame.done[row], frame.potential[row] = True, 0.0


@subroutine
def _try_completions(shelf: Shelf, survey: Survey, offered: int) -> float:
    """Complete greedily after each candidate. Marks the best of these plans, and gives its profit."""
    _, usual_waste = _complete(shelf, survey.stock, survey.room, -1, shelf.in_best)
    best, best_profit = -1, survey.completion
    for slot in range(offered):
        place = shelf.chosen[slot]
        profit, waste = survey.completion, usual_waste
        if not shelf.in_completion[place]:
            profit, waste = _complete(shelf, survey.stock, survey.room, place, shelf.in_best)
        shelf.completion[slot], shelf.waste[slot] = profit, waste
        if profit > best_profit + ROUNDING * survey.bound:
            best, best_profit = place, profit
    _complete(shelf, survey.stock, survey.room, best, shelf.in_best)
    return best_profit


@subroutine
def _try_swaps(shelf: Shelf, survey: Survey, offered: int, best_profit: float) -> float:
    """Exchange each candidate beyond the prefix for one item in it. Marks the best plan if it beats those so far."""
    for slot in range(offered):
        shelf.swap[shelf.chosen[slot]] = 0.0
    for slot in range(offered):
        newcomer = shelf.chosen[slot]
        leaver = _best_to_displace(shelf, survey, newcomer) if newcomer >= survey.prefix else newcomer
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
def _describe(tokens: np.ndarray, shelf: Shelf, survey: Survey, offered: int) -> None:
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
            squash(_reduced_cost(shelf, survey, place) * per_gap),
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


@subroutine
def _show_all(items: Items, packing: Packing, frame: Frame, row: int, shelf: Shelf) -> None:
    """Write `PAPER_FEATURES` for every item, at its position in the instance."""
    survey = _survey(items, packing, frame, row, shelf)
    instance = frame.instance[row]
    frame.done[row], frame.potential[row], frame.unit[row] = survey.stock == 0, survey.bound, frame.scale[row]
    for place in range(survey.stock):
        frame.mask[row, items.position[instance, shelf.item[place]]] = True
    heaviest = 1
    for item in range(frame.size[row]):
        heaviest = max(heaviest, items.weight[instance, item])
    for item in range(frame.size[row]):
        position = items.position[instance, item]
        profit, weight = items.profit[instance, item] / frame.scale[row], items.weight[instance, item] / heaviest
        packing.offered[row, position] = item
        token = (
            profit,
            weight,
            profit / max(weight, 1 / PAPER_LIMIT),
            1.0 if frame.mask[row, position] else 0.0,
            min(survey.room / heaviest, PAPER_LIMIT),
        )
        for feature in range(len(token)):
            frame.tokens[row, position, feature] = token[feature]
