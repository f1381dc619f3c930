"""The taxi methods, each loaded only when it is used."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from pydantic import Field

from satchel.baselines.search.kit import Kit, auto_method, exact_method, search_method
from satchel.problems.methods import Counted, Method, Solver

if TYPE_CHECKING:
    from satchel.baselines.taxi.solvers import Task


class PgreedyOptions(Counted):
    iterations: int | None = Field(None, ge=0, description="stop after so many constructions beyond the first")
    gamma: float = Field(1.01, ge=1, le=1000, description="how many times worse than the best a first pupil may be")


def _kit() -> Kit[Task]:
    from satchel.baselines.taxi.solvers import KIT

    return KIT


def _prepare_pgreedy(options: PgreedyOptions, workers: int) -> Solver:
    from satchel.baselines.taxi.solvers import pgreedy

    return _kit().counted(partial(pgreedy, gamma=options.gamma), options)


AUTO = auto_method(_kit, 12, "pupils")
PGREEDY = Method(
    "the paper's greedy construction, with its weights tuned by hit-and-run", PgreedyOptions, _prepare_pgreedy
)
SEARCH = search_method(_kit)
EXACT = exact_method(_kit)
