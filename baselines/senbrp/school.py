"""An instance in arrays, and the rules of one route."""

import math
from typing import NamedTuple

import numpy as np

from satchel.baselines.compiling import subroutine
from satchel.problems.senbrp.instance import RIDE_TOLERANCE, Senbrp

KNOWS, SHUNS = 1, 2
"""The bits of a bond."""


class Fleet(NamedTuple):
    buses: int
    seats: int
    attendants: int
    max_attendants: int
    attendant_cost: float
    min_familiarity: int
    timed: bool
    """Whether any ride has a limit."""
    social: bool
    """Whether there is any bond."""


class School(NamedTuple):
    """Places are the students, then the depot, then the school."""

    cost: np.ndarray
    time: np.ndarray
    bond: np.ndarray
    limit: np.ndarray
    mate: np.ndarray
    """Leads round a student's party, those who must ride together; to themselves if they have none."""
    fleet: Fleet

    @classmethod
    def of(cls, instance: Senbrp) -> "School":
        size = instance.size
        bond, (ones, others) = instance.acquaintance().astype(np.int8), instance.numbered(instance.apart).T
        bond[ones, others] |= SHUNS
        bond[others, ones] |= SHUNS
        # Half the checker's tolerance leaves room for sums that are added in another order.
        limit = np.array([instance.ride_limit(student) for student in instance.students]) + RIDE_TOLERANCE / 2
        mate = np.arange(size, dtype=np.int32)
        for party in instance.parties():
            mate[party] = np.roll(party, 1)
        crew = instance.max_attendants
        attendants = size * crew if instance.attendants is None else min(instance.attendants, size * crew)
        fleet = Fleet(
            buses=min(size, attendants, size if instance.buses is None else instance.buses),
            seats=min(instance.capacity, size + crew),
            attendants=attendants,
            max_attendants=crew,
            attendant_cost=float(instance.attendant_cost),
            min_familiarity=instance.min_familiarity,
            timed=bool(np.isfinite(limit).any()),
            social=bool(bond.any()),
        )
        return cls(fixed(instance.cost), fixed(instance.time), bond, limit, mate, fleet)

    @property
    def size(self) -> int:
        return len(self.limit)

    @property
    def room(self) -> int:
        return room_of(self)

    def without(self, students: list[int], buses: int, attendants: int) -> tuple["School", np.ndarray]:
        """What is left once whole parties are served, and the number here of each student there."""
        left = np.setdiff1d(np.arange(self.size), students)
        places = np.ix_(*2 * [np.append(left, [self.size, self.size + 1])])
        attendants = self.fleet.attendants - attendants
        fleet = self.fleet._replace(buses=min(self.fleet.buses - buses, attendants), attendants=attendants)
        mate = np.searchsorted(left, self.mate[left]).astype(np.int32)
        matrices = fixed(self.cost[places]), fixed(self.time[places]), self.bond[np.ix_(left, left)]
        return School(*matrices, self.limit[left], mate, fleet), left


def fixed(matrix: np.ndarray) -> np.ndarray:
    """Read-only and in rows, as every matrix is, so that kernels are compiled once."""
    view = np.ascontiguousarray(matrix).view()
    view.flags.writeable = False
    return view


@subroutine
def room_of(school: School) -> int:
    """The most students on one bus."""
    return max(1, min(len(school.limit), school.fleet.seats - 1))


@subroutine
def driving_cost(school: School, visits: np.ndarray, length: int) -> float:
    if not length:
        return 0.0
    size = len(school.limit)
    cost: float = school.cost[size, visits[0]] + school.cost[visits[length - 1], size + 1]
    for position in range(1, length):
        cost += school.cost[visits[position - 1], visits[position]]
    return cost


@subroutine
def late_rides(school: School, visits: np.ndarray, length: int) -> int:
    late, ride, after = 0, 0.0, len(school.limit) + 1
    for position in range(length - 1 if school.fleet.timed else -1, -1, -1):
        ride += school.time[visits[position], after]
        after = visits[position]
        late += ride > school.limit[after]
    return late


@subroutine
def time_rides(school: School, visits: np.ndarray, length: int, ride: np.ndarray, slack: np.ndarray) -> int:
    """Fill in the ride from each position and the delay that those before it can bear. Gives how many are late."""
    late, after = 0, len(school.limit) + 1
    ride[length], slack[0] = 0.0, math.inf
    for position in range(length - 1, -1, -1):
        ride[position] = school.time[visits[position], after] + ride[position + 1]
        after = visits[position]
    for position in range(length):
        spare = school.limit[visits[position]] - ride[position]
        slack[position + 1] = min(slack[position], spare)
        late += spare < 0
    return late


@subroutine
def cheapest_stop(
    school: School, visits: np.ndarray, length: int, ride: np.ndarray, slack: np.ndarray, student: int, skipped: int
) -> tuple[float, int]:
    """The least detour for one more student that keeps every ride in time, and its position; infinite if none does."""
    size, cost, time = len(school.limit), school.cost, school.time
    best, where, before = math.inf, 0, size
    for position in range(length + 1):
        after = visits[position] if position < length else size + 1
        detour = cost[before, student] + cost[student, after] - (cost[before, after] if length else 0.0)
        if detour < best and position != skipped:
            in_time = True
            if school.fleet.timed:
                delay = time[before, student] + time[student, after] - time[before, after]
                in_time = delay <= slack[position] and time[student, after] + ride[position] <= school.limit[student]
            if in_time:
                best, where = detour, position
        before = after
    return best, where


@subroutine
def count_friends(school: School, visits: np.ndarray, length: int, friends: np.ndarray) -> tuple[int, int, int]:
    """Fill in how many on board each position knows. Gives their sum, the least of them, and the pairs that clash."""
    total, least, clashes = 0, length, 0
    for position in range(length):
        count, bonds = 0, school.bond[visits[position]]
        for other in range(length if school.fleet.social else 0):
            count += bonds[visits[other]] & KNOWS
            clashes += bonds[visits[other]] >> 1
        friends[position] = count
        total, least = total + count, min(least, count)
    return total, least, clashes // 2


@subroutine
def crew_range(fleet: Fleet, students: int, fewest_friends: int) -> tuple[int, int]:
    """The fewest attendants that a bus needs and the most that it may take. The first may be the larger."""
    return max(1, fleet.min_familiarity - fewest_friends), min(fleet.max_attendants, fleet.seats - students)


@subroutine
def attendant_value(fleet: Fleet, gamma: float, students: int) -> float:
    """What an attendant on a bus adds to the weighted sum."""
    return gamma * fleet.attendant_cost - (1 - gamma) * students


@subroutine
def splits_a_party(school: School, visits: np.ndarray, length: int) -> bool:
    for position in range(length):
        mate = school.mate[visits[position]]
        found = mate == visits[position]
        for other in range(0 if found else length):
            found |= visits[other] == mate
        if not found:
            return True
    return False
