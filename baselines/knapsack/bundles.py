"""Identical items tied into bundles of 1, 2, 4, ..., from which any number of them can be made up."""

from collections import defaultdict
from dataclasses import replace

from satchel.baselines.knapsack.integers import Ranked

# With more kinds than this, twins are too few to matter and bundles would only blunt the cardinality bound.
MAX_KINDS = 100
MIN_TWINS = 4


def bundle(ranked: Ranked) -> tuple[Ranked, list[list[int]]] | None:
    """The instance in bundles, and the ranks that each holds. None unless a few kinds of item recur many times."""
    kinds = defaultdict(list)
    for rank, kind in enumerate(zip(ranked.profits, ranked.weights, strict=True)):
        kinds[kind].append(rank)
        if len(kinds) > min(MAX_KINDS, len(ranked.profits) // MIN_TWINS):
            return None
    bundles = [ranks[2**k - 1 : 2 ** (k + 1) - 1] for ranks in kinds.values() for k in range(len(ranks).bit_length())]
    profits, weights = ([len(ranks) * each[ranks[0]] for ranks in bundles] for each in (ranked.profits, ranked.weights))
    return replace(ranked, profits=profits, weights=weights), bundles
