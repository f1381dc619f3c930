"""The 0-1 knapsack problem."""

from satchel.inputs.extent import Extent
from satchel.problems.definition import Problem
from satchel.problems.knapsack.benchmark_formats import BENCHMARK_FORMATS
from satchel.problems.knapsack.checker import check
from satchel.problems.knapsack.generator import Paper, Pisinger, Uniform
from satchel.problems.knapsack.instance import MAX_ITEMS, Knapsack, packing_list
from satchel.problems.knapsack.table_format import TABLE_FORMAT

__all__ = ["KNAPSACK", "Knapsack"]

KNAPSACK = Problem(
    key="knapsack",
    title="0-1 knapsack",
    maximise=True,
    instance_type=Knapsack,
    check=check,
    sheet=packing_list,
    distributions={"uniform": Uniform, "paper": Paper, "pisinger": Pisinger},
    formats={**BENCHMARK_FORMATS, "table": TABLE_FORMAT},
    settings=("capacity",),
    extent=Extent(rows=MAX_ITEMS),
)
