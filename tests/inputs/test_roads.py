import sys
from itertools import pairwise, product

import numpy as np
import pytest

from satchel import InputError
from satchel.inputs.roads import RoadNetwork
from tests.towns import at, write_town

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]


@pytest.fixture
def route(tmp_path):
    def route(ways, *places, speeds=None, reach=500):
        labels = [*"abcdefghijklmnop"[: len(places) - 1], "school"]
        points = np.array([at(*place) for place in places])
        return RoadNetwork(write_town(tmp_path / "town.osm", *ways), points, labels, speeds, reach)

    return route


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({}, 0.5, 0.5),
        ({"oneway": "yes"}, 0.5, 3.5),
        ({"oneway": "-1"}, 3.5, 0.5),
        ({"junction": "roundabout"}, 0.5, 3.5),
    ],
)
def test_one_way_streets_send_a_bus_round_the_block(route, tags, there, back):
    minutes, kilometres = route([(SQUARE, tags)], (0.2, -0.03), (0.7, 0.02)).matrices()
    assert kilometres == pytest.approx(np.array([[0, there], [back, 0]]), abs=1e-3)
    assert minutes == pytest.approx(kilometres * 60 / 25, abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "speeds", "minutes", "kilometres"),
    [
        ({"highway": "motorway", "oneway": "no"}, None, 2, 3),
        ({"highway": "motorway", "oneway": "no", "maxspeed": "30 mph"}, None, 2.4, 1),
        ({"highway": "trunk", "access": "no"}, {"trunk": 200}, 2.4, 1),
        ({"highway": "trunk", "access": "no", "motor_vehicle": "yes"}, {"trunk": 180}, 1, 3),
        ({"highway": "footway"}, {"residential": 5}, 12, 1),
    ],
)
def test_the_quickest_road_that_a_bus_may_use_is_taken(route, tags, speeds, minutes, kilometres):
    found = route([(SQUARE[:2], {}), (SQUARE[1:], tags)], (0, 0), (1, 0), speeds=speeds).matrices()
    assert [matrix[0, 1] for matrix in found] == pytest.approx([minutes, kilometres], abs=1e-3)


def test_times_on_a_random_grid_are_those_of_floyd_and_warshall(route):
    rng, corners = np.random.default_rng(0), list(product(range(5), repeat=2))
    ways, true = [], np.where(np.eye(25), 0, np.inf)
    for line, turned in product(range(5), (False, True)):
        points = [(step, line) if turned else (line, step) for step in range(5)]
        kind, speed = [("primary", 50), ("residential", 25), ("service", 12)][rng.integers(3)]
        oneway = line not in (0, 4) and rng.random() < 0.7
        ways.append((points, {"highway": kind, "oneway": "yes" if oneway else "no"}))
        for one, other in pairwise(map(corners.index, points)):
            true[one, other], true[other, one] = 60 / speed, np.inf if oneway else 60 / speed
    for via in range(25):
        true = np.minimum(true, true[:, [via]] + true[via])
    chosen = rng.choice(25, 12)
    network = route(ways, *(corners[each] for each in chosen))
    minutes, kilometres = network.matrices()
    assert minutes == pytest.approx(true[np.ix_(chosen, chosen)], abs=1e-3)
    for (start, end), streets in network.trace(list(product(range(12), repeat=2))).items():
        driven = sum(np.abs(np.diff(network.ways.point[rows], axis=0)).sum() for rows in streets)
        assert driven / at(0, 1)[0] == pytest.approx(kilometres[start, end], abs=1e-2)


def test_unreachable_homes_are_all_named(route):
    ways = [
        (SQUARE, {}),
        ([(3, 0), (4, 0)], {}),
        ([(1, 1), (1, 3)], {"oneway": "yes"}),
        ([(0, 1), None, (-3, 1), (-4, 1)], {}),
    ]
    with pytest.raises(
        InputError, match=r"within 500 m of b \(2,000 m\); and no roads lead both to and from school for a, c, e\."
    ):
        route(ways, (3.5, 0), (0, -2), (1, 2.5), (1, 0.5), (-3.5, 1), (0, 0))
    assert route(ways, (0, -2), (0, 1), reach=2500).matrices()[1][0, 1] == pytest.approx(1, abs=1e-3)


def test_a_home_on_a_cut_off_driveway_uses_the_street_next_door(route):
    ways = [(SQUARE, {}), ([(0.4, -0.05), (0.6, -0.05)], {"highway": "service"})]
    assert route(ways, (0.5, -0.06), (0, 0)).matrices()[1][0, 1] == pytest.approx(0.5, abs=1e-3)


def test_the_wrong_file_or_region_is_named(route, tmp_path):
    with pytest.raises(InputError, match="far from the school"):
        route([(SQUARE, {})], (500, 500))
    with pytest.raises(InputError, match="no road that a bus can use"):
        route([(SQUARE, {"highway": "steps"})], (0, 0))
    (tmp_path / "bad.osm.pbf").write_text("no map")
    for name, message in (("bad.osm.pbf", "not a readable OpenStreetMap extract"), ("absent.pbf", "cannot read")):
        with pytest.raises(InputError, match=message):
            RoadNetwork(tmp_path / name, np.zeros((1, 2)), ["school"], None, 500)


def test_without_osmium_the_extra_is_named(route, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(InputError, match=r"pip install 'satchel\[roads]'"):
        route([(SQUARE, {})], (0, 0))
