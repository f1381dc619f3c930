"""The special-education-needs school bus routing problem."""

from satchel.problems.definition import Problem
from satchel.problems.senbrp.checker import check
from satchel.problems.senbrp.fronts import gaps
from satchel.problems.senbrp.generator import Paper
from satchel.problems.senbrp.instance import Senbrp
from satchel.problems.senbrp.obstacles import obstacle
from satchel.problems.senbrp.sheets import pickups, summary

__all__ = ["SENBRP", "Senbrp"]

SENBRP = Problem(
    key="senbrp",
    title="special-needs school bus routing",
    maximise=False,
    instance_type=Senbrp,
    check=check,
    sheet=pickups,
    distributions={"paper": Paper},
    formats={},
    settings=(
        *("buses", "capacity", "attendants", "max_attendants", "attendant_cost", "max_ride", "min_familiarity"),
        *("gamma", "plan", "bell"),
    ),
    obstacle=obstacle,
    summary=summary,
    gaps=gaps,
)
