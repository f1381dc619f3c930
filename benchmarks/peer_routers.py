"""OR-Tools and VROOM on Li and Lim's instances. Both work in whole numbers, so times are scaled and rounded up."""

import datetime

import numpy as np

from satchel.problems.definition import Solution
from satchel.problems.taxi import Taxi

SCALE = 10_000
VEHICLE = 5000 * SCALE
"""More than the distance that one vehicle more could save."""


class Nodes:
    def __init__(self, instance: Taxi) -> None:
        self.instance, (self.vehicle,) = instance, instance.vehicles
        self.pairs, self.legs = instance.calls(), np.ceil(instance.time * SCALE).astype(np.int64)
        self.calls = {call.place: call for pair in self.pairs for call in pair}
        self.horizon = round(self.vehicle.latest * SCALE)

    def service(self, node: int) -> int:
        return round((self.calls[node].own + self.calls[node].shared) * SCALE) if node else 0

    def window(self, node: int) -> tuple[int, int]:
        return round(self.calls[node].earliest * SCALE), round(self.calls[node].latest * SCALE)

    def solution(self, routes: list[list[int]]) -> Solution:
        """With every visit as early as it can be."""
        names = {
            call.place: {"request": pupil.id, "action": action}
            for pupil, pair in zip(self.instance.pupils, self.pairs, strict=True)
            for call, action in zip(pair, ("pickup", "dropoff"), strict=True)
        }
        found = []
        for number, route in enumerate(routes):
            clock, last, visits = 0.0, 0, []
            for node in route:
                ready = clock + self.service(last) / SCALE + self.instance.minutes(last, node)
                clock, last = max(ready, self.calls[node].earliest), node
                visits.append({**names[node], "place": node, "time": clock})
            found.append({"vehicle": number, "visits": visits})
        return {"routes": found, "unserved": []}


def or_tools(instance: Taxi, seconds: float) -> Solution:
    """Guided local search from parallel cheapest insertion, with matrices that it reads without calling Python."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    nodes = Nodes(instance)
    size, fleet = len(nodes.legs), nodes.vehicle.count
    manager = pywrapcp.RoutingIndexManager(size, fleet, 0)
    model, loads = pywrapcp.RoutingModel(manager), [0] * size
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(nodes.legs.tolist()))
    model.SetFixedCostOfAllVehicles(VEHICLE)
    times = nodes.legs + np.array([[nodes.service(node)] for node in range(size)])
    model.AddDimension(model.RegisterTransitMatrix(times.tolist()), nodes.horizon, nodes.horizon, False, "time")
    clock = model.GetDimensionOrDie("time").CumulVar
    for pupil, pair in zip(instance.pupils, nodes.pairs, strict=True):
        pickup, dropoff = (manager.NodeToIndex(call.place) for call in pair)
        model.AddPickupAndDelivery(pickup, dropoff)
        model.solver().Add(model.VehicleVar(pickup) == model.VehicleVar(dropoff))
        model.solver().Add(clock(pickup) <= clock(dropoff))
        for call, index, sign in zip(pair, (pickup, dropoff), (1, -1), strict=True):
            clock(index).SetRange(*nodes.window(call.place))
            loads[call.place] = sign * pupil.seats
    model.AddDimension(model.RegisterUnaryTransitVector(loads), 0, nodes.vehicle.seats, True, "load")
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(round(1000 * seconds))
    assignment, routes = model.SolveWithParameters(parameters), []
    for vehicle in range(fleet if assignment else 0):
        routes.append([])
        index = model.Start(vehicle)
        while not model.IsEnd(index := assignment.Value(model.NextVar(index))):
            routes[-1].append(manager.IndexToNode(index))
    return nodes.solution(routes)


def vroom(instance: Taxi, seconds: float) -> Solution:
    """At its highest exploration level. It stops by itself, mostly long before the limit."""
    import vroom as peer

    nodes, problem = Nodes(instance), peer.Input()
    problem.set_durations_matrix("car", nodes.legs.tolist())
    hours, costs = peer.TimeWindow(0, nodes.horizon), peer.VehicleCosts(fixed=VEHICLE)
    for number in range(nodes.vehicle.count):
        problem.add_vehicle(peer.Vehicle(number, 0, 0, capacity=[nodes.vehicle.seats], time_window=hours, costs=costs))
    for pupil, pair in zip(instance.pupils, nodes.pairs, strict=True):
        steps = (
            peer.ShipmentStep(node, node, 0, nodes.service(node), [peer.TimeWindow(*nodes.window(node))])
            for node in (call.place for call in pair)
        )
        problem.add_job(peer.Shipment(*steps, amount=peer.Amount([pupil.seats])))
    steps = problem.solve(5, nb_threads=1, timeout=datetime.timedelta(seconds=seconds)).routes
    calls = steps[steps["type"].isin(["pickup", "delivery"])]
    return nodes.solution([route["location_index"].tolist() for _, route in calls.groupby("vehicle_id")])
