"""The time loss methods, each loaded only when it is used."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from satchel.baselines.search.kit import Kit, auto_method, search_method
from satchel.problems.methods import Counted, Method, Options, Solver

if TYPE_CHECKING:
    from satchel.baselines.timeloss.solvers import Task


class MovingOptions(Counted):
    iterations: int | None = Field(None, ge=0, description="stop after so many moves")
    bias: float = Field(1, ge=0, le=1, description="a pupil is picked in proportion to their loss to this power")


class AnnealingOptions(MovingOptions):
    variant: Literal["infeasible", "feasible"] = Field("infeasible", description="feasible never overfills a bus")
    temperature: float | None = Field(
        None, gt=0, le=1e9, description="minutes, at first and on heating up again; by default 4, or 0.06 for max"
    )
    cooling: float = Field(0.95, gt=0, lt=1, description="the factor on the temperature after each plateau")
    plateau: int = Field(20_000, ge=1, le=10**12, description="moves at one temperature")
    stagnation: int = Field(5000, ge=1, le=10**12, description="moves without a change before it heats up again")
    penalty: float = Field(2, gt=1, le=1e6, description="for a seat too many, and its factor while there is one")


class TabuOptions(MovingOptions):
    neighbours: int = Field(8, ge=1, le=10**4, description="moves that are tried for each one that is made")
    tenure: int = Field(10, ge=0, le=10**9, description="moves for which a pupil may not return to a bus")


def _kit() -> Kit[Task]:
    from satchel.baselines.timeloss.solvers import KIT

    return KIT


def _prepare_chains(options: Options, workers: int) -> Solver:
    from satchel.baselines.timeloss.solvers import chains

    return _kit().solver(chains, chains)


def _prepare_annealing(options: AnnealingOptions, workers: int) -> Solver:
    from satchel.baselines.timeloss.local_search import Parameters
    from satchel.baselines.timeloss.solvers import annealing

    penalty = math.inf if options.variant == "feasible" else float(options.penalty)
    heat = float(options.temperature or 0), options.cooling, options.plateau, options.stagnation
    find = partial(annealing, parameters=Parameters(False, float(options.bias), *heat, penalty))
    return _kit().counted(find, options)


def _prepare_tabu(options: TabuOptions, workers: int) -> Solver:
    from satchel.baselines.timeloss.local_search import Parameters
    from satchel.baselines.timeloss.solvers import tabu

    parameters = Parameters(False, float(options.bias), neighbours=options.neighbours, tenure=options.tenure)
    find = partial(tabu, parameters=parameters)
    return _kit().counted(find, options)


def _prepare_exact(options: Options, workers: int) -> Solver:
    return _kit().solver(_kit().exact, _kit().exact, highs_threads=workers)


AUTO = auto_method(_kit, 9, "pupils")
CHAINS = Method("the paper's construction: chains of homes, merged to fit the fleet", Options, _prepare_chains)
ANNEALING = Method("the paper's simulated annealing", AnnealingOptions, _prepare_annealing, improves=True)
TABU = Method("the paper's tabu search", TabuOptions, _prepare_tabu, improves=True)
SEARCH = search_method(_kit)
EXACT = Method(
    "set partitioning over every route that could improve on a search",
    Options,
    _prepare_exact,
    improves=True,
    mends=True,
)
