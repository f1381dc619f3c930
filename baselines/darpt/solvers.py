"""Each method for dial-a-ride with transfers from an instance to an answer."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from satchel.baselines import highs
from satchel.baselines.darpt import region as rg
from satchel.baselines.darpt import walkers
from satchel.baselines.darpt.continuous import ContinuousModel
from satchel.baselines.darpt.discrete import DiscreteModel
from satchel.baselines.darpt.horizon import Horizon, list_roads, whole
from satchel.baselines.darpt.plans import Surveyor, as_solution, read_start
from satchel.baselines.darpt.polishing import Polisher, Timed
from satchel.baselines.darpt.region import Region, survey_region
from satchel.baselines.darpt.visits import SHIFT
from satchel.baselines.search.kit import WARM_UP_SHARE, TooManyError
from satchel.baselines.search.plan import Routes
from satchel.inputs.errors import InputError
from satchel.problems.darpt import Darpt
from satchel.problems.darpt.checker import Inspector, check
from satchel.problems.darpt.network import Network
from satchel.problems.darpt.obstacles import Obstacles
from satchel.problems.darpt.sheets import saving
from satchel.problems.definition import Solution
from satchel.problems.methods import Answer, Budget

PLAIN_SHARE = 0.25
"""Of the allowance, for the plan without transfers."""
POLISHING_SHARE, MAX_POLISHING, STEPS_FOR_A_POLISH = 0.12, 2e6, 50
"""The second is of arcs times slots times minutes."""
WARM_UP_STEPS = 1500
AGREEMENT = 1e-6
TOO_LARGE = "The model is too large to write down in this time, so the plan is that of a short search."


class Outcome(NamedTuple):
    """A plan with the checker's word on it."""

    solution: Solution
    faults: float
    """The unserved, where all must be served; infinite if it breaks another rule."""
    cost: float
    transfers: bool
    proven: bool = False
    bound: float | None = None
    note: str | None = None


@dataclass(frozen=True)
class Task:
    instance: Darpt
    network: Network
    region: Region

    def judge(self, solution: Solution) -> Outcome:
        verdict = check(self.instance, solution)
        if verdict.objective is None or not (verdict.valid or verdict.partial):
            return Outcome(solution, math.inf, math.inf, False)
        boardings = sum(visit["action"] == "pickup" for route in solution["routes"] for visit in route["visits"])
        unserved = len(set(solution.get("unserved", ())))
        return Outcome(
            solution, unserved * verdict.partial, verdict.objective, boardings > self.instance.size - unserved
        )

    def timed(self, routes: Routes) -> Outcome:
        return self.judge(as_solution(self.instance, Surveyor(self.region, routes).timed()))

    def search(self, start: Routes, budget: Budget, iterations: float) -> tuple[Routes, Outcome]:
        """The search's best routes, and the best plan after polishing."""
        region, arcs = self.region, np.count_nonzero(np.isfinite(self.network.length))
        work = (
            arcs * len(self.network.times) * (region.wishes[:, rg.LATEST].max() - region.shifts[:, rg.EARLIEST].min())
        )
        polishes = region.timed and not region.single_calls and work < MAX_POLISHING and whole(self.network, region)
        share = 1 - POLISHING_SHARE * polishes
        plans = walkers.search(region, start, budget.part(share * budget.seconds, budget.workers), iterations)
        found = self.timed(plans[0])
        if not polishes or found.faults:
            return plans[0], found
        polisher, best, least = Polisher(region, list_roads(self.network)), list[Timed](), math.inf
        for routes in budget.turns(plans[: int(min(len(plans), 1 + iterations / STEPS_FOR_A_POLISH))]):
            timed, served = polisher.polish(routes, budget), {visit >> SHIFT for route in routes for visit in route}
            cost = (
                sum(each.cost for each in timed)
                - region.prices[rg.UNSERVED] * region.parties[list(served), rg.SIZE].sum()
            )
            best, least = (timed, cost) if cost < least else (best, least)
        if best:
            found = _least(found, self.judge(as_solution(self.instance, (each[1:] for each in best))))
        return plans[0], found

    def without_transfers(self) -> "Task":
        parties = self.region.parties.copy()
        parties[:, rg.RIDES] = 1
        return Task(
            self.instance.model_copy(update={"max_transfers": 0}), self.network, self.region._replace(parties=parties)
        )


class Outcomes(NamedTuple):
    best: Outcome
    plain: Outcome
    """Without transfers."""


Finder = Callable[[Task, Solution | None, Budget], Outcomes]


def _least(*outcomes: Outcome) -> Outcome:
    """The first of equals."""
    return min(outcomes, key=lambda each: (each.faults, round(each.cost, 7)))


def answer(find: Finder, instance: Darpt, start: Solution | None, budget: Budget) -> Answer:
    network = Network(instance)
    task = Task(instance, network, survey_region(instance, network)) if instance.places else None
    if task is None or not instance.vehicles or not instance.size:
        nothing: Solution = {"routes": [], "unserved": [request.id for request in instance.requests]}
        if task is None or not instance.vehicles:
            return Answer(
                nothing,
                proven=True,
                note=Obstacles(instance, network).note(nothing["unserved"]) if instance.size else None,
            )
        return Answer(task.timed([]).solution, proven=not any(vehicle.end for vehicle in instance.vehicles))
    best, plain = find(task, start, budget)
    if best.faults == math.inf:
        return Answer(None, best.bound, best.proven, best.note or "no way was found for each vehicle to its end")
    plain = _least(plain, *([] if best.transfers else [best]))
    settled = plain.proven or (best.proven and not best.transfers)
    solution = {
        **best.solution,
        "without_transfers": {"objective": None if plain.faults else plain.cost, "proven": settled},
    }
    unserved = list(map(str, solution.get("unserved", ())))
    notes = (
        saving(best.cost, solution) if not best.faults else None,
        unserved and Obstacles(instance, network).note(unserved),
        best.note,
    )
    return Answer(solution, best.bound, best.proven, " ".join(note for note in notes if note) or None)


def search(task: Task, start: Solution | None, budget: Budget, iterations: float) -> Outcomes:
    """First without transfers, so that the plan is never dearer than that one."""
    direct, given = task.without_transfers(), [task.judge(start)] if start else []
    has_choice = bool(len(task.region.stations) and (task.region.parties[:, rg.RIDES] > 1).any())
    share = PLAIN_SHARE if has_choice else 1.0
    routes = read_start(direct.instance, direct.region, start) if start else []
    steps = iterations if iterations == math.inf else round(share * iterations)
    routes, plain = direct.search(routes, budget.part(share * budget.seconds, budget.workers), steps)
    plain = _least(*(each for each in given if not each.transfers), plain)
    if not has_choice:
        return Outcomes(plain, plain)
    if start and task.timed(kept := read_start(task.instance, task.region, start))[1:3] < plain[1:3]:
        routes = kept
    rest = iterations if iterations == math.inf else iterations - steps
    _, found = task.search(routes, budget.part(math.inf, budget.workers), rest)
    return Outcomes(_least(*given, plain, found), plain)


def exact(task: Task, start: Solution | None, budget: Budget, model: str | None, aggregated: bool) -> Outcomes:
    if model == "discrete" and not whole(task.network, task.region):
        raise InputError(
            f"the discrete model needs whole minutes and arcs that take some, which '{task.instance.name}' does not "
            "have. Use exact:model=continuous."
        )
    warm = budget.part(WARM_UP_SHARE * budget.seconds, 1)
    best, plain = search(task, start, warm, WARM_UP_STEPS * task.instance.size)
    best = prove(task, best, budget, model, aggregated)
    if best.transfers and not budget.spent:
        plain = prove(task.without_transfers(), plain, budget, model, aggregated)
    return Outcomes(best, plain)


def prove(task: Task, known: Outcome, budget: Budget, model: str | None, aggregated: bool) -> Outcome:
    """HiGHS's proof stands only if the checker accepts a plan of its value."""
    horizon = Horizon(task.instance, task.network, task.region)
    ceiling = math.inf if known.faults else known.cost - horizon.forgone - horizon.least_riding + AGREEMENT
    try:
        discrete = model == "discrete" or (model is None and whole(task.network, task.region))
        built = DiscreteModel(horizon, aggregated, budget) if discrete else ContinuousModel(horizon, ceiling, budget)
    except TooManyError:
        return known._replace(note=TOO_LARGE)
    program = replace(built.program.model(), options={"mip_feasibility_tolerance": 1e-8})
    start = None
    if not known.faults and None not in (moves := list(built.driven(Inspector(task.instance, known.solution)))):
        # With the vehicles' moves fixed, HiGHS works out the rest of the start.
        fixed = np.where(np.isin(np.arange(len(program.cost)), np.array(moves)), 1.0, program.lower)
        start = highs.solve(replace(program, lower=fixed), budget.part(0.2 * budget.seconds, budget.workers)).values
    outcome = highs.solve(program, budget, start)
    if outcome.values is None:
        return known._replace(proven=outcome.status == "infeasible" and built.complete and known.faults > 0)
    best = _least(known, task.judge(as_solution(task.instance, built.routes(outcome.values))))
    bound = outcome.bound + horizon.forgone
    if best.faults or not built.complete or bound > best.cost + AGREEMENT * (1 + best.cost):
        return best
    proven = outcome.status == "optimal" and best.cost <= bound + AGREEMENT * (1 + best.cost)
    return best._replace(proven=proven, bound=min(bound, best.cost) if bound > -math.inf else None)
