"""The balanced TSP checker. It works in exact decimals and shares no code with any solver."""

from collections import Counter
from numbers import Integral

from satchel.problems.amounts import exact_sum
from satchel.problems.btsp.instance import Btsp
from satchel.problems.definition import Solution, Verdict


def check(instance: Btsp, solution: Solution) -> Verdict:
    tour, numbers = solution.get("tour"), instance.numbers()
    if not isinstance(tour, list | tuple):
        return Verdict(None, ("the solution has no list 'tour'",))
    if strangers := [each for each in tour if not _is_label(each) or each not in numbers]:
        return Verdict.of(None, [f"vertex {each!r} does not exist" for each in strangers])
    visits = Counter(tour)
    broken = [f"vertex {each} is visited {times} times" for each, times in visits.items() if times > 1]
    broken += [f"vertex {each} is not visited" for each in numbers if each not in visits]
    if broken or len(tour) < 3:
        return Verdict.of(None, broken or ["a tour needs at least three vertices"])

    after = {numbers[one]: numbers[other] for one, other in zip(tour, [*tour[1:], tour[0]], strict=True)}
    cost_from, label = instance.costs_along(after), instance.label
    if missing := [one for one in after if one not in cost_from]:
        return Verdict.of(None, [f"there is no edge from {label(one)} to {label(after[one])}" for one in missing])
    unused = [(one, other) for one, other in instance.fixed or () if after[one] != other and after[other] != one]
    broken = [f"the fixed edge {label(one)}-{label(other)} is not used" for one, other in unused]
    return Verdict(abs(exact_sum(cost_from.values())), tuple(broken))


def _is_label(value: object) -> bool:
    return isinstance(value, Integral | str) and not isinstance(value, bool)
