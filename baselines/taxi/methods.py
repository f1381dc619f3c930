"""The taxi methods, each loaded only when it is used."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from satchel.problems.distributions import Purpose
from satchel.problems.methods import Budget, Counted, Method, Options, Solver, one_at_a_time
from satchel.problems.taxi.generator import County

if TYPE_CHECKING:
    from satchel.baselines.taxi.solvers import Finder


class PgreedyOptions(Counted):
    iterations: int | None = Field(None, ge=0, description="stop after so many constructions beyond the first")
    gamma: float = Field(1.01, ge=1, le=1000, description="how many times worse than the best a first pupil may be")


class ExactOptions(Options):
    model: Literal["routes", "paper"] = Field("routes", description="paper is its flow model with times and loads")


def _solver(find: Finder, rehearsal: Finder) -> Solver:
    """The rehearsal reaches every kernel that `find` may need, which compiles them ahead of the clock."""
    from satchel.baselines.taxi.solvers import answer

    answer(rehearsal, County(size=(3, 3)).draw(Purpose.TRAINING.rng(0), 1)[0], None, Budget(math.inf))
    return one_at_a_time(partial(answer, find))


def _prepare_pgreedy(options: PgreedyOptions, workers: int) -> Solver:
    from satchel.baselines.taxi.solvers import pgreedy

    find = partial(pgreedy, gamma=options.gamma)
    return _solver(partial(find, iterations=options.allowance), partial(find, iterations=0))


def _prepare_search(options: Counted, workers: int, proving: bool = False) -> Solver:
    from satchel.baselines import highs
    from satchel.baselines.taxi.solvers import exact, search, search_or_prove

    highs.prepare(1)
    find = partial(search_or_prove if proving else search, iterations=options.allowance)
    return _solver(find, exact if proving else partial(search, iterations=0))


def _prepare_exact(options: ExactOptions, workers: int) -> Solver:
    from satchel.baselines import highs
    from satchel.baselines.taxi.solvers import exact, paper, pgreedy

    highs.prepare(workers)
    return (
        _solver(paper, partial(pgreedy, gamma=1.0, iterations=0)) if options.model == "paper" else _solver(exact, exact)
    )


_STARTS = {"improves": True, "mends": True}

AUTO = Method("search, or exact for up to 12 pupils", Counted, partial(_prepare_search, proving=True), **_STARTS)
PGREEDY = Method(
    "the paper's greedy construction, with its weights tuned by hit-and-run", PgreedyOptions, _prepare_pgreedy
)
SEARCH = Method("ruin and recreate with annealing and recombined routes", Counted, _prepare_search, **_STARTS)
EXACT = Method("set partitioning over every route", ExactOptions, _prepare_exact, **_STARTS)
