"""The one list of problems, each with its methods, environment and drawing. An entry is built when it is asked for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any

from satchel.agents.methods import agent_method, rule_method
from satchel.evaluation.running import Limits, Runner
from satchel.inputs.errors import InputError, unknown

if TYPE_CHECKING:
    from satchel.envs.episodes import Rules
    from satchel.problems.definition import Problem
    from satchel.problems.methods import Method
    from satchel.reports.pages import Drawing


@dataclass(frozen=True)
class Entry:
    problem: Problem[Any]
    methods: Mapping[str, Method[Any]]
    best: str
    """The method that measured best. It is `auto`, and it finds the reference for gaps."""
    baseline: str
    """Wins and losses are counted against it."""
    rivals: tuple[str, ...]
    """What `evaluate` runs beside the baseline when no method is named."""
    environment: Callable[[], type[Rules]]
    drawing: Drawing
    evaluation_count: int = 100
    """How many fresh instances `evaluate` draws by default; few where `auto` always takes its whole time."""

    @property
    def offered(self) -> dict[str, Method[Any]]:
        return {"auto": replace(self.methods[self.best], summary=f"the best measured: {self.best}"), **self.methods}

    def runner(self, spec: str, limits: Limits) -> Runner:
        return Runner(self.problem, self.offered, spec, limits)


def _knapsack() -> Entry:
    from satchel.baselines.knapsack.methods import DP, EXACT, GREEDY
    from satchel.problems.knapsack import KNAPSACK
    from satchel.reports.knapsack import draw

    def environment() -> type[Rules]:
        from satchel.envs.knapsack.rules import KnapsackRules

        return KnapsackRules

    return Entry(
        problem=KNAPSACK,
        methods={
            "greedy": GREEDY,
            "rollout": rule_method("the best hand-written rule in the agent's environment", environment),
            "agent": agent_method(environment),
            "dp": DP,
            "exact": EXACT,
        },
        best="dp",
        baseline="greedy",
        rivals=("rollout", "agent", "dp"),
        environment=environment,
        drawing=draw,
    )


def _btsp() -> Entry:
    from satchel.baselines.btsp.methods import AILS, AUTO, EXACT, SEARCH
    from satchel.problems.btsp import BTSP
    from satchel.reports.btsp import draw

    def environment() -> type[Rules]:
        from satchel.envs.btsp.rules import BtspRules

        return BtspRules

    return Entry(
        problem=BTSP,
        methods={
            "auto": AUTO,
            "greedy": rule_method("the best hand-written rule in the agent's environment", environment),
            "agent": agent_method(environment),
            "ails": AILS,
            "search": SEARCH,
            "exact": EXACT,
        },
        best="auto",
        baseline="greedy",
        rivals=("agent", "auto"),
        environment=environment,
        drawing=draw,
    )


def _senbrp() -> Entry:
    from satchel.baselines.senbrp.methods import AUTO, EXACT, GLSO, SAVINGS, SEARCH, SWEEP
    from satchel.problems.senbrp import SENBRP
    from satchel.reports.senbrp import draw

    def environment() -> type[Rules]:
        from satchel.envs.senbrp.rules import SenbrpRules

        return SenbrpRules

    return Entry(
        problem=SENBRP,
        methods={
            "auto": AUTO,
            "sweep": SWEEP,
            "savings": SAVINGS,
            "greedy": rule_method("the best hand-written rule in the agent's environment", environment),
            "agent": agent_method(environment),
            "glso": GLSO,
            "search": SEARCH,
            "exact": EXACT,
        },
        best="auto",
        baseline="savings",
        rivals=("greedy", "agent", "auto"),
        environment=environment,
        drawing=draw,
        evaluation_count=10,
    )


PROBLEMS: Mapping[str, Callable[[], Entry]] = {"knapsack": _knapsack, "btsp": _btsp, "senbrp": _senbrp}


@cache
def entry(key: str) -> Entry:
    if key not in PROBLEMS:
        raise InputError(unknown("problem", key, PROBLEMS))
    return PROBLEMS[key]()
