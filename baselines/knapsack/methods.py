"""The classical knapsack methods, each loaded only when it is used."""

from functools import partial

from pydantic import Field

from satchel.baselines.knapsack.greedy import greedy
from satchel.problems.methods import Method, Options, Solver, one_at_a_time


class DpOptions(Options):
    iterations: int | None = Field(None, ge=0, description="stop after this many items have joined the core")


class ExactOptions(Options):
    iterations: int | None = Field(None, ge=0, lt=2**31, description="stop after this many branch-and-bound nodes")


def _prepare_dp(options: DpOptions, workers: int) -> Solver:
    from satchel.baselines.knapsack import dp, states

    states.compile_now()
    return one_at_a_time(partial(dp.dp, iterations=options.iterations))


def _prepare_exact(options: ExactOptions, workers: int) -> Solver:
    from satchel.baselines import highs
    from satchel.baselines.knapsack import exact, states

    with highs.starting(workers):
        states.compile_now()
    return one_at_a_time(partial(exact.exact, nodes=options.iterations))


GREEDY = Method(
    "by falling profit per weight, skipping what does not fit", Options, lambda options, workers: one_at_a_time(greedy)
)
DP = Method("exact dynamic programming over an expanding core", DpOptions, _prepare_dp, improves=True)
EXACT = Method("the integer program in HiGHS, with no gap allowed", ExactOptions, _prepare_exact, improves=True)
