"""A 0-1 knapsack instance."""

import math
from collections import Counter
from numbers import Integral, Real
from typing import Annotated, Self

from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_validator

from satchel.problems.definition import Instance, Number, Sheet, Solution

MAX_ITEMS = 1_000_000
# Keeps the product of two numbers within a float's range once both are scaled to integers.
SMALLEST, LARGEST = 1e-40, 1e40


def amount(value: object) -> Number:
    """A profit, weight or capacity as a plain `int` or `float`."""
    if type(value) is not int and type(value) is not float:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise ValueError("should be a number")
        value = int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError("should be a finite number")
    if value < 0:
        raise ValueError("should not be negative")
    if value and not SMALLEST <= value <= LARGEST:
        raise ValueError(f"should be 0 or lie between {SMALLEST} and {LARGEST}")
    return value


Amount = Annotated[Number, PlainValidator(amount), PlainSerializer(lambda value: value)]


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
        for name, count in Counter(self.ids or ()).most_common(1):
            if count > 1:
                raise ValueError(f"the id '{name}' is used {count} times; give each item its own")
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
