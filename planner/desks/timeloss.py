"""Buses for several schools, by the time that the children lose."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import ClassVar, Self

from satchel.baselines.search.plan import Routes
from satchel.baselines.timeloss.offers import offers
from satchel.baselines.timeloss.region import Fleet, Region
from satchel.baselines.timeloss.solvers import Surveyor
from satchel.planner.desk import Review, Thing
from satchel.planner.desks.rides import RidesDesk, Visits
from satchel.planner.forms import ID, Field, Values
from satchel.planner.places import Legs
from satchel.problems.timeloss import Timeloss
from satchel.problems.timeloss.checker import Inspector

TOTAL, LARGEST = "Total loss, min", "Largest loss, min"


class TimelossDesk(RidesDesk[Timeloss]):
    words: ClassVar[dict[str, str]] = {"vehicle": "bus", "vehicles": "buses", "load": "Seats taken"}
    measures = "Time loss, min", "Ride, min"

    @property
    def terms(self) -> tuple[str, ...]:
        return *((TOTAL, LARGEST) if self.instance.objective == "total" else (LARGEST, TOTAL)), "Buses"

    def figures(self, reviews: Sequence[Review]) -> dict[str, float]:
        figures = super().figures(reviews) | {LARGEST: max((review.terms[LARGEST] for review in reviews), default=0)}
        children = math.fsum(review.terms["Children"] for review in reviews)
        return figures | {"Mean loss, min": figures[TOTAL] / (children or 1)}

    @cached_property
    def _fleet(self) -> Fleet:
        return Fleet(self.instance)

    @cached_property
    def _region(self) -> Region:
        return self._fleet.region()

    @cached_property
    def _inspector(self) -> Inspector:
        return Inspector(self.instance, {"routes": []})

    def _kind(self, vehicle: str) -> int | None:
        return self._fleet.kind(vehicle)

    def _times(self, routes: Routes) -> list[list[float]]:
        return Surveyor(self._region, routes).times()

    def _review(self, vehicle: str, tour: Visits) -> Review:
        inspector, route = self._alone(self._inspector, vehicle, tour)
        rides = inspector.rides(route)
        children = math.fsum(self.instance.pupils[self._numbers[child]].count for child in rides)
        return Review(
            {child: (inspector.losses[child], ride.arrives - ride.leaves) for child, ride in rides.items()},
            {TOTAL: inspector.total, LARGEST: inspector.largest, "Buses": 1, "Children": children},
            list(inspector.broken_by_routes()),
            self._load(tour, inspector.buses[vehicle].capacity),
        )

    def idle(self, tours: Mapping[str, Visits]) -> list[str]:
        return [bus for bus in self._inspector.buses if bus not in tours]

    def seat(self, child: str, tours: Mapping[str, Visits], vehicles: Sequence[str]) -> list[Visits | str]:
        given: Routes = [self._route(vehicle, tours.get(vehicle, ())) for vehicle in vehicles]
        routes: Routes = [*offers(self._region, given, self._numbers[child], self.instance.objective == "max")]
        return list(map(self._tour, routes, self._times(routes)))

    def form(self, thing: Thing) -> list[Field]:
        if thing == "child":
            return [*self._child_form(), Field("size", "Seats taken", "number", 1)]
        usual = max((bus.capacity for bus in self._inspector.buses.values()), default="")
        return [ID, Field("capacity", "Seats", "number", usual, required=True)]

    def with_vehicle(self, values: Values, legs: Legs | None) -> Self:
        return self.amended(buses=(*self.instance.in_service(), values), fleet=None, capacity=None)

    def without_vehicles(self, vehicles: Collection[str], used: Collection[str]) -> Self:
        buses = tuple(bus for bus in self.instance.in_service() if bus.id not in vehicles)
        return self.amended(buses=buses, fleet=None, capacity=None)
