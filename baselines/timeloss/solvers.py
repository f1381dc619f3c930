"""Each time loss method from an instance to an answer."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from satchel.baselines.rides.plans import as_solution, dropoffs_first, mended, name_routes, read_start
from satchel.baselines.search.kit import TOO_MANY, Arena, Finder, Findings, Job, Kit, TooManyError, read_pins, warm_up
from satchel.baselines.search.partition import partition
from satchel.baselines.search.plan import Plan, Routes, kind_of, read_routes
from satchel.baselines.search.stock import Shelf
from satchel.baselines.timeloss import chains as construction
from satchel.baselines.timeloss import local_search, walkers
from satchel.baselines.timeloss.enumeration import every_route
from satchel.baselines.timeloss.local_search import HEAT, PENALTY, STEPS, Parameters
from satchel.baselines.timeloss.moves import Buses, survey
from satchel.baselines.timeloss.region import Fleet, Region
from satchel.baselines.timeloss.schedule import ELAPSED, LEVEL
from satchel.baselines.timeloss.walkers import Ground
from satchel.problems.definition import Solution
from satchel.problems.methods import Answer, Budget
from satchel.problems.timeloss import Timeloss
from satchel.problems.timeloss.generator import Delaunay

WARM_UP_STEPS = 300
MARGIN = 1e-7
BURST_STEPS = 1000
TOTAL_HEAT, LARGEST_HEAT = 4.0, 0.06


class Surveyor:
    """Looks at routes outside the search."""

    def __init__(self, region: Region, routes: Routes, seed: int = 0) -> None:
        ground = Ground(region, max(map(len, routes), default=0))
        self.plan = Plan.blank(ground.requests, max(ground.routes, len(routes)), ground.room, shift=1)
        self.model = Buses.blank(region, self.plan, np.zeros((0, 0), np.int32), seed)
        self.plan.write(routes)
        self.largest, self.total = survey(self.model, self.plan)
        self.faults = [bool(faults) for faults in self.plan.faults[: len(routes)]]

    def times(self) -> list[list[float]]:
        figures, lengths = self.model.boards.figures, self.plan.length[self.plan.length > 0]
        return [
            (board[:length, LEVEL] + board[:length, ELAPSED]).round(10).tolist()
            for board, length in zip(figures, lengths, strict=False)
        ]


@dataclass(frozen=True)
class Task(Job):
    """Its start keeps the rules, but may be partial."""

    region: Region
    largest: bool

    def rank(self, routes: Routes) -> tuple[int, float, float]:
        """Less is better."""
        found = Surveyor(self.region, routes)
        return -sum(map(len, routes)), found.largest if self.largest else found.total, found.total

    def ground(self) -> Ground:
        return Ground(self.region, max(map(len, self.start), default=0), self.pinned)


def answer(find: Finder[Task], instance: Timeloss, solution: Solution | None, budget: Budget) -> Answer:
    fleet, pupils = Fleet(instance), range(instance.size)
    start = read_start(instance, pupils, solution, fleet.kind)
    if not instance.size:
        return Answer(as_solution(instance, pupils, [], {}, []), proven=True)
    region = fleet.region()
    sound = mended(list(start.values()), lambda routes: Surveyor(region, routes).faults)
    pinned, places = read_pins(solution, list(instance.numbers())), region.calls.place.tolist()
    found = find(Task(instance.size, sound, budget, region, instance.objective == "max", pinned=pinned))
    routes = name_routes([dropoffs_first(route, places) for route in found.routes], start, fleet.names)
    times = Surveyor(region, list(routes.values())).times()
    return Answer(as_solution(instance, pupils, places, routes, times), None, found.proven, found.note)


def chains(task: Task) -> Findings:
    return Findings(construction.chains(task.region))


def _improve(task: Task, advance: Callable[[Buses, Plan, int], None], iterations: float, burst: int) -> Findings:
    """From the start if it is whole, and otherwise from the construction."""
    whole = sum(map(len, task.start)) == 2 * len(task.region.twin)
    routes = task.start if whole else construction.chains(task.region)
    state = Surveyor(task.region, routes, task.budget.seed)
    idle = task.region.supply - np.bincount(list(map(kind_of, routes)), minlength=len(task.region.supply))
    state.plan.kind[len(routes) :] = np.repeat(np.arange(len(idle)), idle)[: len(state.plan.kind) - len(routes)]
    advance(state.model, state.plan, done := 0)
    while done < iterations and not task.budget.spent:
        advance(state.model, state.plan, steps := int(min(burst, iterations - done)))
        task.budget.report(round(float(state.model.fairest.best[0]), 4))
        done += steps
    best = state.model.fairest
    return Findings(read_routes(best.best_visits, best.best_length, best.best_kind))


def annealing(task: Task, parameters: Parameters, iterations: float) -> Findings:
    """A temperature of 0 stands for the usual one."""
    usual = LARGEST_HEAT if task.largest else TOTAL_HEAT * float(task.region.weight.mean())
    parameters = parameters._replace(largest=task.largest, temperature=parameters.temperature or usual)
    state = np.zeros(4)
    state[HEAT], state[PENALTY] = parameters.temperature, parameters.penalty
    return _improve(
        task,
        lambda model, plan, steps: local_search.anneal(model, plan, parameters, state, steps),
        iterations,
        BURST_STEPS,
    )


def tabu(task: Task, parameters: Parameters, iterations: float) -> Findings:
    parameters, state, ground = parameters._replace(largest=task.largest), np.zeros(4), task.ground()
    state[STEPS], banned = 1, np.zeros((ground.requests, ground.routes))
    burst = 1 + BURST_STEPS // parameters.neighbours
    return _improve(
        task,
        lambda model, plan, steps: local_search.tabu(model, plan, parameters, state, banned, steps),
        iterations,
        burst,
    )


def search(task: Task, iterations: float) -> Findings:
    routes = (walkers.least_largest if task.largest else walkers.least_total)(
        task.ground(), task.start, task.budget, iterations
    )
    # Only where the few buses that are large enough have no room left on their routes.
    return Findings(routes) if sum(map(len, routes)) == 2 * len(task.region.twin) else chains(task)


def exact(task: Task) -> Findings:
    """Only routes that could be part of a better plan are listed, so having none that fit together is a proof."""
    ground, best = task.ground(), warm_up(search, task, WARM_UP_STEPS)
    try:
        routes, values = every_route(task.region, task.largest, task.rank(best)[1] - MARGIN, task.budget)
    except TooManyError:
        return Findings(best, note=TOO_MANY)
    while True:
        ceiling = task.rank(best)[1] - MARGIN
        useful = [row for row, value in enumerate(values) if not task.largest or value <= ceiling]
        routes, values = [routes[row] for row in useful], [values[row] for row in useful]
        choice = partition(Shelf.of(routes, values).columns(1, ground.requests, ground.limits()).model(), task.budget)
        if choice.columns is not None:
            best = min(best, [routes[each] for each in choice.columns], key=task.rank)
        if choice.columns is None or not task.largest:
            return Findings(best, choice.proven)


def _walker(task: Task, budget: Budget) -> walkers.BusWalker:
    walker = walkers.BusWalker(task.ground(), budget, math.inf)
    walker.begin([])
    return walker


ARENA = Arena(answer, _walker, walkers.SCHEDULE.fresh, noise=2.5)
KIT = Kit(answer, search, exact, Delaunay(size=(4, 4), buses=1))
