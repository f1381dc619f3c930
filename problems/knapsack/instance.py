"""A 0-1 knapsack instance."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from satchel.problems.amounts import Amount
from satchel.problems.definition import Instance, Sheet, Solution, check_distinct

MAX_ITEMS = 1_000_000


class Knapsack(Instance):
    """Choose items of the greatest total profit whose weights fit the capacity.

    A float stands for the decimal that it prints as, so weights 0.1 and 0.2 fit a capacity of 0.3.
    """

    profits: tuple[Amount, ...] = Field(max_length=MAX_ITEMS)
    weights: tuple[Amount, ...] = Field(max_length=MAX_ITEMS)
    capacity: Amount
    ids: tuple[str, ...] | None = None

    @property
    def size(self) -> int:
        return len(self.profits)

    @field_validator("profits", "weights", "ids", mode="before")
    @classmethod
    def _keep_order(cls, values: object) -> object:
        if isinstance(values, set | frozenset):
            raise ValueError("should be a list, as a set has no order")
        return values

    @model_validator(mode="after")
    def _one_of_each_per_item(self) -> Self:
        for key, values in (("weights", self.weights), ("ids", self.ids)):
            if values is not None and len(values) != self.size:
                raise ValueError(f"there are {self.size} profits and {len(values)} {key}; each item needs one of each")
        check_distinct(self.ids or (), "item")
        return self


def packing_list(instance: Knapsack, solution: Solution) -> Sheet:
    return [
        {
            "item": item,
            "id": instance.ids[item] if instance.ids else None,
            "profit": instance.profits[item],
            "weight": instance.weights[item],
        }
        for item in solution["items"]
    ]
