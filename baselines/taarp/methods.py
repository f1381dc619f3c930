"""The methods for assistants' routes, each loaded only when it is used."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import Field

from satchel.baselines.search.kit import Kit, auto_method, exact_method, search_method
from satchel.problems.methods import Counted, Method, Solver

if TYPE_CHECKING:
    from satchel.baselines.taarp.solvers import Task


class RestartOptions(Counted):
    iterations: int | None = Field(None, ge=0, description="stop after so many auctions beyond the first")


def _kit() -> Kit[Task]:
    from satchel.baselines.taarp.solvers import KIT

    return KIT


def _prepare_auction(options: RestartOptions, workers: int) -> Solver:
    from satchel.baselines.taarp.solvers import auction

    return _kit().counted(auction, options)


def _prepare_vns(options: RestartOptions, workers: int) -> Solver:
    from satchel.baselines.taarp.solvers import vns

    return _kit().counted(vns, options)


AUTO = auto_method(_kit, 20, "pupils")
AUCTION = Method("the paper's construction: pupils bid for the assistants' hours", RestartOptions, _prepare_auction)
VNS = Method("the paper's swaps and exchanges, from many auctions", RestartOptions, _prepare_vns, True, True)
SEARCH = search_method(_kit)
EXACT = exact_method(_kit)
