"""An upper bound from how many items a better packing can hold (Martello and Toth's cardinality constraints).

Where profit follows weight closely, the linear relaxation gains by packing a fraction of one item more, or fewer, than
any real packing has. Charging every item a fee, and refunding it for the possible count, takes that gain away.
"""

from bisect import bisect_right
from itertools import accumulate

import numpy as np

from satchel.baselines.knapsack.greedy import break_rank, dantzig_bound
from satchel.baselines.knapsack.integers import Ranked, by_falling_ratio

_BISECTIONS = 64


def cardinality_bound(ranked: Ranked, incumbent: int) -> int:
    """No packing is worth more than this, which is at least `incumbent`."""
    split = break_rank(ranked)
    most = bisect_right(list(accumulate(sorted(ranked.weights))), ranked.capacity)
    fewest = bisect_right(list(accumulate(sorted(ranked.profits, reverse=True))), incumbent) + 1
    if fewest > most:
        return incumbent
    if most == split:
        count, low, high = most, 0, max(ranked.profits)
    elif fewest > split:
        count, low, high = fewest, -max(ranked.profits) * split, 0
    else:
        return dantzig_bound(ranked)

    # Any fee of the right sign gives a true bound, so floats may choose it as long as integers then evaluate it.
    profits, weights = np.array(ranked.profits, float), np.array(ranked.weights, float)
    for _ in range(_BISECTIONS):
        if high - low <= 1:
            break
        fee = (low + high) // 2
        if _relaxed_count(profits - float(fee), weights, float(ranked.capacity)) > count:
            low = fee
        else:
            high = fee
    return max(incumbent, min(fee * count + _relaxed_value(ranked, fee) for fee in (low, high)))


def _relaxed_count(profits: np.ndarray, weights: np.ndarray, capacity: float) -> float:
    worthwhile = np.flatnonzero(profits > 0)
    order = worthwhile[np.argsort(-profits[worthwhile] / weights[worthwhile])]
    filled = np.concatenate([[0.0], np.cumsum(weights[order])])
    return float(np.interp(capacity, filled, np.arange(len(filled))))


def _relaxed_value(ranked: Ranked, fee: int) -> int:
    profits = [profit - fee for profit in ranked.profits]
    value, room = 0, ranked.capacity
    for item in by_falling_ratio(profits, ranked.weights, (item for item, profit in enumerate(profits) if profit > 0)):
        if ranked.weights[item] > room:
            return value + room * profits[item] // ranked.weights[item]
        value += profits[item]
        room -= ranked.weights[item]
    return value
