"""A plan under edit. It keeps every rule, except that children may be waiting for a vehicle."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from satchel.inputs.errors import InputError
from satchel.planner.desk import Desk, Review
from satchel.problems.definition import Solution

Change = dict[str, Any]
"""To the instance, as JSON: `add` or `remove`, with `child` or `vehicle`, and all that it takes to repeat it."""


def changed(desk: Desk[Any, Any], change: Change) -> Desk[Any, Any]:
    if "add" in change:
        return (desk.with_child if change["add"] == "child" else desk.with_vehicle)(change["values"], change["legs"])
    if change["remove"] == "child":
        return desk.without_children([change["id"]])
    return desk.without_vehicles([change["id"]], change["used"])


@dataclass(frozen=True)
class Draft:
    desk: Desk[Any, Any]
    tours: Mapping[str, Any] = field(default_factory=dict)
    changes: tuple[Change, ...] = ()
    """From the user's file to the desk's instance."""
    pinned: frozenset[str] = frozenset()
    """Children who stay with their vehicle."""
    locked: frozenset[str] = frozenset()
    """Vehicles whose routes stay as they are."""

    @cached_property
    def reviews(self) -> dict[str, Review]:
        return {vehicle: self.desk.review(vehicle, tour) for vehicle, tour in self.tours.items()}

    @cached_property
    def vehicle_of(self) -> dict[str, str]:
        return {child: vehicle for vehicle, review in self.reviews.items() for child in review.riders}

    @cached_property
    def figures(self) -> dict[str, float]:
        return self.desk.figures(list(self.reviews.values()))

    @cached_property
    def solution(self) -> Solution:
        return self.desk.write(self.tours)

    @property
    def waiting(self) -> list[str]:
        return [child for child in self.desk.children if child not in self.vehicle_of]

    @property
    def broken(self) -> list[str]:
        """Only a plan from elsewhere, which is there to be compared with, breaks any."""
        own = (rule for review in self.reviews.values() for rule in review.broken)
        return [*own, *self.desk.broken_by_fleet(self.tours)]

    def title(self, vehicle: str) -> str:
        return f"{self.desk.words['vehicle']} {vehicle}"

    def who(self, child: str) -> str:
        if child not in self.desk.children:
            raise InputError(f"There is no child '{child}'.")
        return f"{name} ({child})" if (name := self.desk.children[child].name) else child

    def with_tours(self, tours: Mapping[str, Any]) -> Draft:
        """A tour of None leaves its vehicle idle. Pins that no longer hold anything are dropped."""
        used = {vehicle: tour for vehicle, tour in tours.items() if tour is not None}
        names = self.desk.renamed(used)
        draft = replace(self, tours={names.get(vehicle, vehicle): tour for vehicle, tour in used.items()})
        locked = frozenset(names.get(vehicle, vehicle) for vehicle in self.locked if vehicle in used)
        return replace(draft, pinned=self.pinned.intersection(draft.vehicle_of), locked=locked)

    def unseated(self, children: Collection[str]) -> dict[str, Any]:
        """The tours that these children are on, without them."""
        vehicles = dict.fromkeys(self.vehicle_of[child] for child in children if child in self.vehicle_of)
        return {vehicle: self.desk.without(vehicle, self.tours[vehicle], children) for vehicle in vehicles}

    def sound(self) -> Draft:
        """Without the tours that break a rule, nor the smallest if there are too many."""
        tours = {vehicle: tour for vehicle, tour in self.tours.items() if not self.reviews[vehicle].broken}
        while self.desk.broken_by_fleet(tours):
            del tours[min(tours, key=lambda vehicle: len(self.reviews[vehicle].riders))]
        return self.with_tours(tours)

    def after(self, change: Change) -> Draft:
        tours = dict(self.tours)
        if change.get("remove") == "child":
            tours |= self.unseated([change["id"]])
        elif change.get("remove") == "vehicle":
            tours.pop(change["id"], None)
        draft = replace(self, desk=changed(self.desk, change), changes=(*self.changes, change))
        return draft.with_tours(tours).sound()
