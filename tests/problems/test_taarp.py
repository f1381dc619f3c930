"""The checker of assistants' timetables, its simple proofs, and its readers."""

import json

import numpy as np
import pytest

import satchel
from satchel import InputError
from satchel.inputs.source import Source
from satchel.problems.taarp.timetable_format import read_timetable
from tests.commands import EXAMPLES

SMALL = json.loads((EXAMPLES / "taarp/small.json").read_text())
WEEK = [("B", 0, "1"), ("B", 2, "1"), ("A", 0, "23")]
PUPILS = "Name,School,x,y,Sessions,Hours,Eligible\nAsh,Mill,3,4,2,1,\nElm,Mill,,,,2,Bo\nOak,,6,8,1,1:30,Al; Bo\n"
STAFF = "Assistant,x,y,Mon,Tue,Thu\nAl,0,0,2,,3\nBo,3,0,4,-,1.5\n"


def timetable(routes):
    return {"routes": [{"assistant": name, "day": day, "pupils": list(pupils)} for name, day, pupils in routes]}


def test_a_valid_timetable_costs_its_round_trips():
    verdict = satchel.check("taarp", SMALL, timetable([*WEEK, ("A", 1, "")]))
    assert (verdict.broken, verdict.objective) == ((), 8 + 8 + (4 + 2 + 5))


@pytest.mark.parametrize(
    ("routes", "settings", "rule"),
    [
        (WEEK, {"max_travel": 15}, "assistant B travels 16, and the limit is 15"),
        (WEEK[1:], {}, "pupil 1 has 1 session, and needs 2"),
        ([*WEEK, ("A", 1, "3")], {}, "pupil 3 has 2 sessions, and needs 1; pupil 3 has sessions on consecutive"),
        ([("A", 2, "1"), WEEK[0], WEEK[2]], {}, "pupil 1 has more than one assistant: A, B"),
        (
            [("A", 1, "1"), ("A", 2, "1"), WEEK[2]],
            {},
            "pupil 1 has sessions on consecutive days, Tuesday and Wednesday",
        ),
        ([*WEEK[:2], ("A", 0, "223")], {"consecutive_days": True}, "pupil 2 has two sessions on Monday"),
        ([*WEEK[:2], ("A", 1, "23")], {}, "assistant A teaches 3 hours on Tuesday, and has 2"),
        ([*WEEK[:2], ("A", 0, "2"), ("A", 0, "3")], {}, "assistant A has 2 routes on Monday"),
        ([("A", 0, "1"), ("A", 2, "1"), ("A", 1, "3"), ("B", 0, "2")], {}, "assistant B is not eligible for pupil 2"),
        ([*WEEK[:2], ("A", 3, "23")], {}, "there is no day 3"),
        ([*WEEK[:2], ("A", -1, "23")], {}, "there is no day -1"),
        ([*WEEK[:2], ("A", "0", "23")], {}, "route 3 has no whole number as its 'day'"),
    ],
)
def test_each_broken_rule_is_named(routes, settings, rule):
    assert rule in "; ".join(satchel.check("taarp", SMALL, timetable(routes), settings=settings).broken)


def test_consecutive_days_can_be_allowed():
    plan = timetable([("A", 1, "1"), ("A", 2, "1"), WEEK[2]])
    assert satchel.check("taarp", SMALL, plan, settings={"consecutive_days": True}).valid


def changed(hours=None, **pupil):
    assistants = [each | {"hours": own} for each, own in zip(SMALL["assistants"], hours or (), strict=False)]
    return SMALL | {
        "assistants": assistants or SMALL["assistants"],
        "pupils": [SMALL["pupils"][0] | pupil, *SMALL["pupils"][1:]],
    }


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        (changed(eligible=[]), "no assistant is eligible for 1"),
        (
            changed(sessions=3),
            "pupil 1 needs 3 days with 2 hours, no two of them consecutive, which no eligible assistant has (A, B)",
        ),
        (
            changed([[2, 0, 2], [9, 9, 9]], eligible=["A"]),
            "the hours of A do not suffice: they have 4, and the 2 pupils whom nobody else can teach need 5 (1, 2)",
        ),
        (
            changed([[3, 1, 3], [1, 1, 1]]),
            "the hours of A do not suffice: they have 4 that fit sessions of 2 hours or more",
        ),
        (SMALL | {"max_travel": 15}, "over every eligible assistant's limit for 1 (at least 16)"),
    ],
)
def test_a_simple_obstacle_is_named(document, reason):
    result = satchel.solve("taarp", document)
    assert (result.status, reason in result.note) == ("infeasible", True), result.note


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (SMALL | {"days": 4}, "has hours for 3 days, not 4"),
        (SMALL | {"cost": [[0]]}, "cost has 1 rows, but needs 5"),
        (changed(eligible=["C"]), "lists 'C' as eligible"),
        (changed(id="2"), "the id '2' is used 2 times"),
        (changed(hours=[[1, -1, 1]]), "greater than or equal to 0"),
    ],
)
def test_a_faulty_instance_is_refused(document, message):
    with pytest.raises(InputError, match=message):
        satchel.solve("taarp", document)


def test_nobody_needs_no_route():
    result = satchel.solve("taarp", SMALL | {"pupils": [], "cost": [[0, 1], [1, 0]]})
    assert (result.status, result.objective, result.solution) == ("optimal", 0, {"routes": []})


def test_the_generator_has_the_papers_shares_and_no_spare_hour():
    (instance,) = satchel.generate("taarp", size=2000)
    sessions, hours = np.array([(pupil.sessions, pupil.hours) for pupil in instance.pupils]).T
    assert (sessions.mean(), hours.mean()) == pytest.approx((1.3, 1.75), abs=0.03)
    offered = np.array([assistant.hours for assistant in instance.assistants])
    assert (offered.sum(), offered.max()) == (sessions @ hours, 8)


def read(tmp_path, pupils=PUPILS, **files):
    for name, text in {"pupils": pupils, "assistants": STAFF, **files}.items():
        (tmp_path / f"{name}.csv").write_text(text)
    named = {name: tmp_path / f"{name}.csv" for name in ("assistants", *files)}
    return satchel.read("taarp", tmp_path / "pupils.csv", settings={"detour": 1, **named})[0]


def test_a_roster_keeps_the_calendar_and_shares_a_schools_position(tmp_path):
    instance = read(tmp_path)
    assert [each.hours for each in instance.assistants] == [(2, 0, 0, 3), (4, 0, 0, 1.5)]
    assert [(each.sessions, each.hours, each.eligible) for each in instance.pupils] == [
        (2, 1, None),
        (1, 2, ("Bo",)),
        (1, 1.5, None),
    ]
    assert instance.cost[0].tolist() == [0, 3, 5, 5, 10]


def test_skills_meet_needs_and_a_matrix_is_by_school(tmp_path):
    instance = read(
        tmp_path,
        "Pupil,School,Duration (min),Needs\nAsh,Mill,90,Autism\nElm,Mill,60,autism; primary\nOak,Ford,30,\n",
        assistants='Name,Monday,Skills,Max travel (miles)\nAl,3,"autism, primary",10\nBo,3,autism,\n',
        matrix=",Al,Bo,Mill,Ford\nAl,0,1,2,3\nBo,4,0,5,6\nMill,7,8,0,9\nFord,1,2,3,0\n",
    )
    assert [(each.hours, each.eligible) for each in instance.pupils] == [(1.5, None), (1, ("Al",)), (0.5, None)]
    assert [each.max_travel for each in instance.assistants] == [pytest.approx(16.09344), None]
    assert instance.cost[2].tolist() == [7, 8, 0, 0, 9]


@pytest.mark.parametrize(
    ("pupils", "files", "message"),
    [
        (PUPILS.replace("Al; Bo", "Al; Bob"), {}, "'Bob' is not among the assistants. Did you mean 'Bo'"),
        (PUPILS.replace("Mill,,", "Mill,9,9"), {}, "'Mill' is somewhere else on row 2"),
        (PUPILS.replace(",2,Bo", ",90,Bo"), {}, "For minutes, put"),
        (PUPILS.replace(",2,Bo", ",,Bo"), {}, "give the length of a session"),
        (PUPILS.replace("4,2,1", "4,1.5,1"), {}, "should be a whole number"),
        (PUPILS, {"assistants": "Assistant,x,y\nAl,0,0"}, "hours under Mon"),
        ("Name,Hours,Needs\nAsh,1,autsim", {"assistants": "Name,Mon,Skills\nAl,1,Autism"}, "Did you mean 'autism'"),
        (PUPILS, {"schools": "School,x,y\nMilk,0,0"}, "Did you mean 'Milk'"),
    ],
)
def test_a_faulty_roster_is_refused(tmp_path, pupils, files, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, pupils, **files)


def test_a_timetable_is_read_from_a_table(tmp_path):
    instance, path = read(tmp_path), tmp_path / "now.csv"
    path.write_text("Pupil,TA,Days,Order\nash,bo,Mon & Thurs.,2\nElm,Bo,monday,1\nYew,Cy,Tu,\nOak,,,\n")
    expected = [("Bo", 0, ["Elm", "Ash"]), ("Bo", 3, ["Ash"]), ("Cy", 1, ["Yew"])]
    assert read_timetable(instance, Source(path)) == timetable(expected)
    path.write_text("Pupil,TA,Days\nAsh,Bo,1\n")
    with pytest.raises(InputError, match="row 2, column 'Days': '1' names no days"):
        read_timetable(instance, Source(path))
