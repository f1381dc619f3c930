"""The stop selection methods, each loaded only when it is used."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import Field

from satchel.baselines.search.kit import Kit, auto_method, exact_method, search_method
from satchel.problems.methods import Counted, Method, Solver

if TYPE_CHECKING:
    from satchel.baselines.stops.solvers import Task


class GraspOptions(Counted):
    iterations: int | None = Field(None, ge=0, description="stop after so many runs beyond the first; the paper has 24")


def _kit() -> Kit[Task]:
    from satchel.baselines.stops.solvers import KIT

    return KIT


def _prepare_grasp(options: GraspOptions, workers: int) -> Solver:
    from satchel.baselines.stops.solvers import grasp

    return _kit().counted(grasp, options)


AUTO = auto_method(_kit, 10, "stops")
GRASP = Method("the paper's randomised savings and descent, with exact allocation", GraspOptions, _prepare_grasp)
SEARCH = search_method(_kit)
EXACT = exact_method(_kit)
