"""The stop selection checker, its simple proofs, and its readers."""

import json

import numpy as np
import pytest
import xlsxwriter

import satchel
from satchel import InputError
from tests.commands import EXAMPLES
from tests.towns import at, write_town

SMALL = json.loads((EXAMPLES / "stops/small.json").read_text())
PLAN = {"routes": [["B"], ["C"]], "assignment": ["B", "B", "B", "C", "C"]}
ROSTER = "Name,x,y,Max walk (m)\nSchool,0,0,\nAsh,4,0.3,400\nElm,4,-0.6,\nOak,0,3,100\n"
STOPS = "Stop,x,y\nMill,4,0\nBridge,0,3.05\nFord,9,9\n"


def test_a_valid_plan_costs_its_tours_and_buses():
    verdict = satchel.check("stops", SMALL, PLAN, settings={"bus_cost": 100})
    assert (verdict.broken, verdict.objective) == ((), pytest.approx(200 + 2 * 29**0.5 + 10))


@pytest.mark.parametrize(
    ("changes", "settings", "rule"),
    [
        ({}, {"capacity": 2}, "bus 1: 3 students exceed the capacity of 2"),
        ({}, {"buses": 1}, "2 buses are used, and there are 1"),
        (
            {},
            {"max_ride": 6.2, "stop_time": 1},
            "bus 1: the ride from stop B takes 6.385164807135 minutes, and the limit is 6.2",
        ),
        ({}, {"max_walk": 1.7}, "student 5 walks 1.8 to stop C, and the limit is 1.7"),
        ({"routes": [["B"], ["C"], ["A"], ["A"]]}, {}, "stop A is visited 2 times"),
        ({"assignment": [*"ABBCC"]}, {}, "student 1 waits at stop A, where no bus calls"),
        ({"assignment": [*"BBBCB"]}, {"capacity": 4}, "student 5 has no way to stop B"),
        ({"assignment": [*"BBBC", None]}, {}, "student 5 has no stop"),
        (
            {"routes": [["A", "B"], ["C"]], "assignment": [*"BABCC"]},
            {},
            "student 2 walks 1.41421356 to stop A, and the limit is 1",
        ),
        ({"assignment": [*"BBBC"]}, {}, "the assignment has 4 entries, and there are 5 students"),
        ({"routes": [["B"], ["C", 0]]}, {}, "there is no stop '0'"),
        ({"routes": ["BC"]}, {}, "route 1 is no list of stops"),
        ({"routes": [[["B"]]]}, {}, "route 1 lists ['B'], which is no stop's id or number"),
    ],
)
def test_each_broken_rule_is_named(changes, settings, rule):
    assert satchel.check("stops", SMALL, PLAN | changes, settings=settings).broken == (rule,)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"max_walk": 1.4}, "no stop is in reach of 4 (stop C is 1.414 away, and the limit is 1.4), 5 (stop A is 1.5"),
        ({"max_ride": 5.2}, "over the limit of 5.2 for 2 (5.38516 minutes), 3 (5.38516 minutes)"),
        ({"capacity": 1}, "5 students (1, 2, 3, 4, 5) can use no stop but A, B, C"),
        ({"buses": 1}, "5 students need at least 2 buses of 3 seats, and there are 1"),
    ],
)
def test_a_simple_obstacle_is_named(settings, reason):
    result = satchel.solve("stops", SMALL, settings=settings)
    assert (result.status, reason in result.note) == ("infeasible", True), result.note


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cost": [[0, 1], [1, 0]]}, "cost has 2 rows, but needs 4"),
        ({"school": None}, "the school and every stop need a position"),
        ({"max_walk": None}, "student '1' has no max_walk"),
        ({"max_walk": "1,500 m"}, "could mean two things"),
        ({"stops": [*SMALL["stops"], {"position": [1, 1]}]}, "an id to every stop, or to none"),
        ({"stops": SMALL["stops"][:2]}, "walks to 'C', which is not among the stops"),
        ({"geographic": True, "school": [100, 0]}, "no latitude and longitude"),
    ],
)
def test_a_faulty_instance_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        satchel.solve("stops", SMALL | changes)


def test_nobody_needs_no_bus():
    result = satchel.solve("stops", SMALL | {"students": []})
    assert (result.status, result.objective, result.solution) == ("optimal", 0, {"routes": [], "assignment": []})


def test_the_generator_puts_every_student_in_reach_of_their_stop():
    for instance in satchel.generate("stops", "paper:walk=40,per_stop=10", size=95, count=20):
        stops, homes = np.array([stop.position for stop in instance.stops]), [each.home for each in instance.students]
        assert (len(stops), stops.min() >= 40, stops.max() <= 60) == (10, True, True)
        assert np.hypot(*(homes - np.repeat(stops, 10, axis=0)[:95]).T).max() <= 40


def test_a_benchmark_file_numbers_its_stops_from_one(tmp_path):
    text = "2 3 2 2 1\n0 0\n3.000 4.000\n-6 8\n3 5\n-6.5 8\n-6 7\n"
    (path := tmp_path / "inst").write_text(text)
    result = satchel.solve("stops", path)
    assert (result.objective, sorted(result.solution["routes"]), result.solution["assignment"]) == (
        30,
        [[1], [2]],
        [1, 2, 2],
    )
    for faulty, message in (
        (text[:-5], "announces 6 places"),
        (text + "1 1", "goes on"),
        ("1000000000" + text[1:], "5,000"),
    ):
        path.write_text(faulty)
        with pytest.raises(InputError, match=message):
            satchel.read("stops", path)


def read(tmp_path, roster=ROSTER, files=None, **settings):
    for name, text in {"roster": roster, **(files or {})}.items():
        (tmp_path / f"{name}.csv").write_text(text)
    named = {name: tmp_path / f"{name}.csv" for name in files or ()}
    return satchel.read("stops", tmp_path / "roster.csv", settings={"capacity": 9, "detour": 1, **named, **settings})


@pytest.mark.parametrize(
    "limit", [{"max_walk": 750}, {"max_walk": "0.75km"}, {"max_walk": 0.466, "walk_unit": "miles"}]
)
def test_each_child_walks_within_their_own_limit_in_any_unit(tmp_path, limit):
    result = satchel.solve("stops", read(tmp_path, files={"stops": STOPS}, **limit)[0])
    assert result.solution["assignment"] == ["Mill", "Mill", "Bridge"]
    assert result.objective == pytest.approx(4 + np.hypot(4, 3.05) + 3.05, abs=1e-3)


@pytest.mark.parametrize("heading", ["max_walk_m", "Walking distance [metres]", "Max walk\uff08m\uff09"])
def test_a_heading_may_state_its_unit_in_several_ways(tmp_path, heading):
    (instance,) = read(tmp_path, ROSTER.replace("Max walk (m)", heading), max_walk="1km")
    assert [instance.walk_limit(student) for student in instance.students] == [400, 1000, 100]


def test_without_a_table_of_stops_they_are_chosen_among_the_homes(tmp_path):
    result = satchel.solve("stops", read(tmp_path, max_walk=1000)[0])
    assert result.solution["assignment"] == ["Ash", "Ash", "Oak"]


def test_of_very_many_homes_enough_are_offered_for_everyone(tmp_path, monkeypatch):
    monkeypatch.setattr("satchel.problems.stops.roster_format.MAX_STOPS", 150)
    monkeypatch.setattr("satchel.problems.stops.proposals.OFFERED", 0)
    rng = np.random.default_rng(0)
    homes = zip(*rng.integers(0, 12, (2, 300)) / 1000, rng.choice([0, 0.1, 0.4], 300, p=[0.05, 0.25, 0.7]), strict=True)
    roster = "Lat,Lon,Max walk\n" + "".join(f"{50 + north},{4 + east},{limit}\n" for north, east, limit in homes)
    (instance,) = read(tmp_path, roster, school=[50, 4], capacity=5)
    assert 60 <= len(instance.stops) < 100
    assert satchel.solve("stops", instance, "search:iterations=0").status == "feasible"


def test_a_child_out_of_reach_is_named_or_on_request_gets_a_stop_at_home(tmp_path):
    (strict,), (lenient,) = (
        read(tmp_path, files={"stops": STOPS}, max_walk=500, home_stops=flag) for flag in (False, True)
    )
    assert (
        satchel.solve("stops", strict).note
        == "no stop is in reach of Elm (stop Mill is 600 m away, and the limit is 500)"
    )
    assert satchel.solve("stops", lenient).solution["assignment"] == ["Mill", "home of Elm", "Bridge"]


def test_matrices_of_rides_and_walks_need_no_positions(tmp_path):
    files = {
        "stops": "Stop,Name\nM,Mill\nB,Bridge\n",
        "walks": "Student,Stop,Distance (m)\nAsh,Mill,300\nElm,M,900\nElm,B,200\n",
        "matrix": ",school,M,B,depot\nschool,0,50,50,50\nM,9,0,1,50\nB,2,7,0,50\ndepot,50,3,4,0\n",
    }
    (instance,) = read(tmp_path, "Name,Address\nAsh,1 Road\nElm,2 Road\nDepot,\n", files, max_walk="500 m")
    result = satchel.solve("stops", instance)
    assert (result.objective, result.solution) == (3 + 1 + 2, {"routes": [["M", "B"]], "assignment": ["M", "B"]})


def test_one_way_roads_decide_the_direction(tmp_path):
    roads = write_town(tmp_path / "ring.osm", ([(0, 0), (2, 0), (2, 2), (0, 2), (0, 0)], {"oneway": "yes"}))
    stops = "Stop,Lat,Lon\n" + "".join(
        "{},{},{}\n".format(name, *at(*xy)) for name, xy in (("N", (0, 1.9)), ("E", (1, 0)))
    )
    homes = "Name,Lat,Lon\n" + "".join(
        "{},{},{}\n".format(name, *at(*xy)) for name, xy in (("a", (1, -0.9)), ("b", (0.9, 1.9)))
    )
    result = satchel.solve(
        "stops", read(tmp_path, homes, {"stops": stops}, max_walk=1, roads=roads, school=at(0, 0))[0]
    )
    assert (result.objective, result.solution["routes"]) == (pytest.approx(8, abs=0.01), [["E", "N"]])


def test_each_school_of_a_district_is_an_instance(tmp_path):
    roster = "x,y,School,School x,School y,Start time\n1,1,North,0,5,8:30\n2,2,South,0,-5,7:45\n3,3,North,,,\n"
    north, south = read(tmp_path, roster, max_walk=1)
    assert (north.name, north.size, north.school, north.bell) == ("North", 2, (0, 5), "08:30")
    assert (south.name, south.students[0].id, south.school, south.bell) == ("South", "3", (0, -5), "07:45")


def test_a_workbook_holds_the_stops_and_a_limit_with_its_unit(tmp_path):
    sheets = {"Pupils": ROSTER.replace(" (m)", "").replace("400", "0.4").replace("100", "0.1"), "Stops": STOPS}
    with xlsxwriter.Workbook(path := tmp_path / "town.xlsx") as workbook:
        for name, text in (sheets | {"Settings": "Seats,9\nMax walk (metres),750"}).items():
            sheet = workbook.add_worksheet(name)
            for number, line in enumerate(text.splitlines()):
                sheet.write_row(number, 0, line.split(","))
    (instance,) = satchel.read("stops", path)
    assert (instance.max_walk, instance.walk_unit, instance.labels()) == (0.75, "km", ["Mill", "Bridge", "Ford"])


@pytest.mark.parametrize(
    ("roster", "files", "settings", "message"),
    [
        (ROSTER, {}, {}, "row 4: Elm has no walk limit"),
        (ROSTER, {}, {"max_walk": 0.75}, "a walk of 0.75 m is unlikely"),
        (ROSTER.replace(" (m)", ""), {}, {"max_walk": 1}, "row 3, column 'Max walk': a walk of 400 km is unlikely"),
        (ROSTER.replace("(m)", "(min)"), {}, {"max_walk": 1}, "not in 'min'"),
        (ROSTER.replace("School,0,0,\n", ""), {}, {"max_walk": 500}, "where is the school"),
        (ROSTER, {"stops": STOPS + "mill,1,1"}, {"max_walk": 500}, "'mill' is also on row 2"),
        (ROSTER, {"stops": STOPS, "walks": "Student,Stop,Walk\nAsh,Mil,5"}, {}, "Did you mean 'Mill'"),
        (ROSTER, {"stops": STOPS, "walks": "Student,Stop,Walk\nAsh,Mill,5\nAsh,Mill,6"}, {}, "already 5 long"),
    ],
)
def test_a_faulty_roster_is_refused(tmp_path, roster, files, settings, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, roster, files, **settings)
