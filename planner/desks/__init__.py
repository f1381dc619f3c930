"""A desk for each problem that the planner knows."""

from importlib import import_module
from typing import Any

from satchel.planner.desk import Desk
from satchel.problems.definition import Instance

KEYS = "senbrp", "taxi", "timeloss", "stops", "taarp"


def desk_for(key: str, instance: Instance) -> Desk[Any, Any]:
    desk: Desk[Any, Any] = getattr(import_module(f"{__name__}.{key}"), f"{key.capitalize()}Desk")(instance)
    return desk
