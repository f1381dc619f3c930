"""Each method for assistants' routes from an instance to an answer."""

import math
from dataclasses import dataclass

import numpy as np

from satchel.baselines.chance import new_dice
from satchel.baselines.search.kit import Arena, Finder, Findings, Job, Kit, TooManyError, fall_back, listing, warm_up
from satchel.baselines.search.plan import Plan, Route, Routes, by_kind, kind_of, read_routes
from satchel.baselines.search.stock import Shelf
from satchel.baselines.taarp import auction as bidding
from satchel.baselines.taarp import walkers
from satchel.baselines.taarp.institute import Institute, survey_institute
from satchel.baselines.taarp.paper_model import PaperModel
from satchel.baselines.taarp.starts import Start
from satchel.baselines.taarp.timetabling import Timetabling
from satchel.baselines.taarp.vns import improve_once, order_day
from satchel.baselines.taarp.weeks import Weeks, survey
from satchel.baselines.tours import every_tour
from satchel.problems.definition import Solution, Verdict
from satchel.problems.methods import Answer, Budget
from satchel.problems.taarp import Taarp
from satchel.problems.taarp.checker import Inspector
from satchel.problems.taarp.generator import Paper

WARM_UP_STEPS = 2000
MAX_ROUTES = 200_000


@dataclass(frozen=True)
class Task(Job):
    """Its start may be partial, or pass the limits on hours and travel."""

    institute: Institute

    def surveyed(self, routes: Routes) -> tuple[Weeks, Plan, int]:
        """With their faults."""
        model = Weeks.blank(self.institute, np.zeros((0, 0), np.int32))
        (plan := self.institute.plan(max(map(len, routes), default=0))).write(by_kind(routes, len(plan.length)))
        return model, plan, survey(model, plan)

    def rank(self, routes: Routes) -> tuple[int, float]:
        _, plan, faults = self.surveyed(routes)
        return faults, float(plan.total[0])


def answer(find: Finder[Task], instance: Taarp, solution: Solution | None, budget: Budget) -> Answer:
    if not instance.size:
        return Answer({"routes": []}, proven=True)
    institute, start = survey_institute(instance), None if solution is None else Start(instance, solution)
    found = find(Task(instance.size, start.routes(institute) if start else [], budget, institute))
    routes = [
        {
            "assistant": instance.assistants[kind_of(route) // instance.days].id,
            "day": kind_of(route) % instance.days,
            "pupils": [instance.pupils[pupil].id for pupil in institute.pupil[route]],
        }
        for route in sorted(filter(None, found.routes), key=kind_of)
    ]
    inspector, note = Inspector(instance, plan := {"routes": routes}), found.note
    if broken := list(inspector.broken()):
        note = "No timetable keeps every rule" if found.proven else "No timetable was found that keeps every rule"
        note += f". In the closest, {'; '.join(Verdict.of(None, broken).broken)}." if routes else "."
    notes = " ".join(filter(None, [start.report(None if broken else inspector) if start else None, note]))
    return Answer(
        None if broken else plan, found.bound if math.isfinite(found.bound) else None, found.proven, notes or None
    )


def _auctioned(task: Task, dice: np.ndarray) -> Routes:
    model, plan, _ = task.surveyed(bidding.auction(task.institute, task.budget, dice) or [])
    for shift in np.flatnonzero(plan.length).tolist():
        order_day(model, plan, shift)
    return read_routes(plan.visits, plan.length, plan.kind)


def auction(task: Task, iterations: float) -> Findings:
    """Again while the bidding does not settle or passes a limit on travel."""
    dice, tries = new_dice(task.budget.seed), 0
    best = _auctioned(task, dice)
    while task.rank(best)[0] and tries < iterations and not task.budget.spent:
        best, tries = min(best, _auctioned(task, dice), key=task.rank), tries + 1
    return Findings(best)


def _descended(task: Task, routes: Routes) -> Routes:
    model, plan, _ = task.surveyed(routes)
    improving = bool(routes)
    while improving and not task.budget.spent:
        improving = improve_once(model, plan)
    return read_routes(plan.visits, plan.length, plan.kind)


def vns(task: Task, iterations: float) -> Findings:
    """Its first descent is from the start if that is valid."""
    dice, runs = new_dice(task.budget.seed), 0
    best = _descended(task, _auctioned(task, dice) if task.rank(task.start)[0] else task.start)
    while runs < iterations and not task.budget.spent:
        best, runs = min(best, _descended(task, _auctioned(task, dice)), key=task.rank), runs + 1
        if not (rank := task.rank(best))[0]:
            task.budget.report(round(rank[1], 4))
    return Findings(best)


def search(task: Task, iterations: float) -> Findings:
    return Findings(walkers.search(task.institute, task.start, task.budget, iterations))


def _every_route(institute: Institute, ceiling: float, budget: Budget) -> tuple[Routes, list[float]]:
    """For each assistant, on their first shift."""
    routes, costs = list[list[int]](), list[float]()
    for assistant, hours in enumerate(institute.hours.reshape(-1, institute.days)):
        sessions = institute.first_session[:-1][institute.able[:, assistant]]
        places, most = np.append(institute.place[sessions], assistant), min(ceiling, institute.limit[assistant] + 1e-7)
        tours = every_tour(
            institute.cost[np.ix_(places, places)], institute.length[sessions].tolist(), hours.max(), most, budget
        )
        routes += [Route(sessions[list(tour)].tolist(), assistant * institute.days) for _, tour in tours]
        costs += [cost for cost, _ in tours]
        if len(routes) > MAX_ROUTES:
            raise TooManyError
    return routes, costs


def exact(task: Task) -> Findings:
    known = warm_up(search, task, WARM_UP_STEPS)
    _, plan, faults = task.surveyed(known)
    try:
        routes, costs = _every_route(task.institute, math.inf if faults else plan.total[0], listing(task))
    except TooManyError:
        return fall_back(search, task, known)
    shelf = Shelf.joined([Shelf.of(routes, costs), *([] if faults else [Shelf.filled(plan)])])
    program = Timetabling(task.institute, shelf)
    choice = program.solve(task.budget, None if faults else np.arange(len(routes), len(shelf.value)))
    found = Findings([] if choice.columns is None else program.routes(choice.columns), choice.proven, choice.bound)
    return _conclude(task, known, found, choice.columns is not None)


def paper(task: Task) -> Findings:
    model = PaperModel(task.institute)
    known = warm_up(search, task, WARM_UP_STEPS)
    return _conclude(task, known, *model.solve(task.budget))


def _conclude(task: Task, known: Routes, found: Findings, solved: bool) -> Findings:
    """HiGHS's proof stands only if its plan keeps the rules to the letter, and not just to its tolerances."""
    proven = found.proven and (not task.rank(found.routes)[0] if solved else task.rank(known)[0] > 0)
    return Findings(min(known, found.routes, key=task.rank) if solved else known, proven, found.bound)


def _walker(task: Task, budget: Budget) -> walkers.WeekWalker:
    walker = walkers.WeekWalker(task.institute, walkers.relate(task.institute), 0, budget, math.inf)
    walker.begin([])
    return walker


ARENA = Arena(answer, _walker, walkers.SCHEDULE.fresh, noise=0.33)
KIT = Kit(answer, search, exact, Paper(size=(6, 6), assistants=2), paper)
