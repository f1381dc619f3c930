"""Knapsack instances to test on, and answers found without any of satchel's solvers."""

from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

from satchel.problems.knapsack import Knapsack

NUMBER_KINDS = (
    st.integers(0, 12),
    st.integers(1, 1000),
    st.integers(0, 40).map(lambda tenths: tenths / 10),
    st.floats(1e-6, 1),
    st.integers(10**10, 10**10 + 20),
    st.integers(2**62 - 9, 2**62 + 9),
    st.integers(10**25, 10**25 + 20) | st.integers(1, 5),
)


def knapsack(profits, weights, capacity):
    return Knapsack(profits=profits, weights=weights, capacity=capacity)


def exact(number):
    return Fraction(str(number))


@st.composite
def small_knapsacks(draw, most=9):
    """Often with a capacity that some of the items fill to the last digit."""
    weights = draw(st.lists(draw(st.sampled_from(NUMBER_KINDS)), max_size=most))
    profit = draw(st.sampled_from(NUMBER_KINDS))
    profits = weights if draw(st.integers(0, 4)) == 0 else [draw(profit) for _ in weights]
    filled = sum(exact(weight) for weight in weights if draw(st.booleans())) + draw(st.sampled_from([0, 0, 1]))
    return knapsack(profits, weights, int(filled) if filled.denominator == 1 else float(filled))


def profit_of(instance, solution):
    return sum(exact(instance.profits[item]) for item in solution["items"])


def brute_force(instance):
    packings = [(0, 0)]
    for profit, weight in zip(map(exact, instance.profits), map(exact, instance.weights), strict=True):
        packings += [(value + profit, load + weight) for value, load in packings]
    return max(value for value, load in packings if load <= exact(instance.capacity))


def bellman(instance):
    """The textbook table over capacities, for integer instances."""
    best = np.zeros(instance.capacity + 1, np.int64)
    for profit, weight in zip(instance.profits, instance.weights, strict=True):
        if weight <= instance.capacity:
            best[weight:] = np.maximum(best[weight:], best[: len(best) - weight] + profit)
    return int(best[-1])


def stubborn(count=400, seed=0):
    """Weights just above halves, quarters, ... of a huge capacity: no method proves this one in a test's time."""
    rng = np.random.default_rng(seed)
    base = 10**12 // 2 ** rng.integers(1, 15, count) + 10**8
    return knapsack(*((base + rng.integers(1, 10**5, count)).tolist() for _ in range(2)), 10**12)
