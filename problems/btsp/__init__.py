"""The balanced travelling salesman problem."""

from satchel.inputs.extent import Extent
from satchel.problems.btsp.checker import check
from satchel.problems.btsp.edge_formats import COMPETITION, DIMACS, TABLE
from satchel.problems.btsp.generator import Competition, Uniform
from satchel.problems.btsp.instance import MAX_EDGES, Btsp, legs
from satchel.problems.btsp.obstacles import obstacle
from satchel.problems.btsp.tsplib_format import TSPLIB
from satchel.problems.definition import Problem

__all__ = ["BTSP", "Btsp"]

BTSP = Problem(
    key="btsp",
    title="balanced travelling salesman",
    maximise=False,
    instance_type=Btsp,
    check=check,
    sheet=legs,
    distributions={"uniform": Uniform, "competition": Competition},
    formats={"competition": COMPETITION, "tsplib": TSPLIB, "dimacs": DIMACS, "table": TABLE},
    obstacle=obstacle,
    extent=Extent(rows=MAX_EDGES),
)
