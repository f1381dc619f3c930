"""Benchmark files and rosters for school taxis and time loss."""

import csv
import shutil

import pytest
import xlsxwriter

import satchel
from satchel import InputError
from tests.commands import EXAMPLES

CORDEAU = """1 4 100 1 12
0 0 0 0 0 0 200
1 3 4 2 1 0 200
2 6 8 2 1 40 50
3 3 14 1 -1 30 35
4 0 8 1 -1 0 200
"""
LI_LIM = """3\t10\t0
0\t0\t0\t0\t0\t500\t0\t0\t0
1\t0\t8\t-5\t100\t200\t10\t3\t0
2\t0\t-3\t5\t0\t10\t10\t0\t4
3\t0\t4\t5\t100\t110\t10\t0\t1
4\t0\t-6\t-5\t0\t30\t10\t2\t0
"""
SCHOOLS = "ID\tX\tY\tAMEARLY\tAMLATE\r\n201\t17600\t0\t730\t800\r\n202\t35200\t0\t900\t930\r\n"
STOPS = "ID\tX_COORD\tY_COORD\tEP_ID\tSTUDENT_COUNT\r\n101\t0\t8800\t201\t10\r\n102\t0\t0\t202\t60\r\n"
ROSTER = """Name,Latitude,Longitude,School,Bell,School latitude,School longitude,Wheelchair,Escort
Basil,53.30,-0.22,Beacon,8:45,53.228,-0.205,,
Dill,53.24,-0.08,beacon,,,,Electric,yes
Sage,53.14,-0.17,Orchard,9.00 am,53.243,-0.085,no,2
"""


def read(key, folder, text, name="a.csv", **settings):
    (folder / name).write_text(text, newline="")
    (instance,) = satchel.read(key, folder / name, settings=settings)
    return instance


def visits(result):
    return [tuple(visit.values()) for route in result.solution["routes"] for visit in route["visits"]]


@pytest.mark.parametrize("text", [CORDEAU, CORDEAU.replace("1 4 100", "1 2 100"), CORDEAU + "5 0 0 0 0 0 100\n"])
def test_a_cordeau_file_keeps_its_own_rules_and_names(tmp_path, text):
    result = satchel.solve("taxi", read("taxi", tmp_path, text))
    assert result.objective == pytest.approx(5 + 10 + 45**0.5 + 6 + 8)
    assert result.solution["routes"][0]["vehicle"] == "0"
    assert [visit[:3] for visit in visits(result)[:2]] == [("1", "pickup", "1"), ("1", "dropoff", "3")]
    for stricter in (" 100 1 9\n", " 40 1 12\n"):
        assert satchel.solve("taxi", read("taxi", tmp_path, text.replace(" 100 1 12\n", stricter))).objective is None


def test_a_li_and_lim_file_pairs_its_nodes_and_counts_vehicles_first(tmp_path):
    instance = read("taxi", tmp_path, LI_LIM.replace("\n", "\r\n"))
    result = satchel.solve("taxi", instance)
    assert (result.objective, len(result.solution["routes"]), instance.objective) == (28, 1, "vehicles-then-cost")
    assert [visit[0] + visit[2] for visit in visits(result)] == ["22", "24", "33", "31"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CORDEAU.replace("1 4 100", "1 2000000 100"), "line 1: it announces 2000000 nodes"),
        (CORDEAU.replace("1 4 100", "1 2 100") + "5 1 1 0 0 0 100\n", "line 7: a node after the drop-offs"),
        (CORDEAU.replace("14 1 -1", "14 1 -2"), "line 5: nodes 1 and 3 are a pair, but their loads are 1 and -2"),
        (CORDEAU.replace("40 50", "50 40"), "line 4: times cannot be negative, nor the earliest after"),
        (CORDEAU.replace("\n2 6", "\n7 6"), "line 4: this is node 7"),
        (LI_LIM.replace("10\t0\t4", "10\t0\t9"), "line 4: node 2 needs one partner"),
    ],
)
def test_a_fault_in_a_benchmark_file_is_named_with_its_line(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read("taxi", tmp_path, text)


@pytest.mark.parametrize("name", ["", "Stops.txt", "Schools.txt"])
def test_a_park_folder_is_one_instance_with_fixed_bells(tmp_path, caplog, name):
    (folder := tmp_path / "RSRB99").mkdir()
    (folder / "Stops.txt").write_text(STOPS, newline="")
    with pytest.raises(InputError, match=r"needs Schools\.txt beside it"):
        satchel.read("taxi", folder)
    (folder / "Schools.txt").write_text(SCHOOLS, newline="")
    (instance,) = satchel.read("taxi", folder / name)
    result = satchel.solve("taxi", instance)
    assert (instance.name, result.objective, "skipped" in caplog.text) == ("RSRB99", 1, False)
    arrival = 450 - 154.4 / 60
    assert visits(result)[:2] == [
        ("101", "pickup", "101", pytest.approx(arrival - 15 - 45 / 60)),
        ("101", "dropoff", "201", pytest.approx(arrival)),
    ]
    assert satchel.solve("taxi", folder, settings={"max_ride": 19}).solution["unserved"] == ["102"]


def test_a_roster_gives_each_school_once_and_each_pupil_their_needs(tmp_path):
    instance = read("taxi", tmp_path, ROSTER, capacity=8, wheelchairs=2, depot="53.2, -0.2")
    assert [(each.id, each.bell) for each in instance.schools] == [("Beacon", 525), ("Orchard", 540)]
    assert [(each.school, each.wheelchair, each.escorts) for each in instance.pupils] == [
        ("Beacon", None, 0),
        ("Beacon", "electric", 1),
        ("Orchard", None, 2),
    ]
    assert instance.coordinates[instance.vehicles[0].depot] == (53.2, -0.2)
    assert instance.coordinates[instance.schools[1].place] == (53.243, -0.085)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Electric", "maybe", "row 3, column 'Wheelchair': 'maybe' is unclear"),
        ("yes", "two", "row 3, column 'Escort'"),
        ("9.00 am", "nine", "row 4, column 'Bell': 'nine' is not a time"),
        ("9.00 am", "", "row 4: there is no bell time for 'Orchard'"),
        ("beacon,,,", ",,,", "row 3, column 'School': the cell is empty"),
        ("beacon,,,", "Beakon,8:45,,", "where is 'Beakon'"),
        ("beacon,,,", "beacon,,53.1,-0.205", "row 3, column 'School': 'beacon' is somewhere else on row 2"),
        ("53.243,-0.085", "-0.085,53.243", "row 4, column 'School latitude'.*swapped"),
        ("Sage", "Basil", "'Basil' is also on row 2"),
    ],
)
def test_a_fault_in_a_roster_is_named_with_its_row(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        read("taxi", tmp_path, ROSTER.replace(old, new), capacity=8)


@pytest.mark.parametrize(("key", "words"), [("taxi", "--set capacity=8"), ("timeloss", "--set fleet=4")])
def test_a_roster_without_vehicles_says_how_to_give_them(tmp_path, key, words):
    with pytest.raises(InputError, match=words):
        read(key, tmp_path, ROSTER)


def test_two_bells_at_one_school_make_two_stops(tmp_path):
    instance = read("timeloss", tmp_path, ROSTER.replace("beacon,,", "beacon,9:15,"), capacity=8, fleet=2)
    assert [each.id for each in instance.schools] == ["Beacon 08:45", "Beacon 09:15", "Orchard"]
    assert [bus.id for bus in instance.in_service()] == ["1", "2"]


def test_a_foreign_table_is_read_by_a_mapping_and_a_filter(tmp_path):
    (tmp_path / "fleet.csv").write_text(
        "Kennung;Plätze;Yard;Latitude;Longitude\nB1;12;N;53,2;-0,2\nB2;32;N;53,2;-0,2\n"
    )
    text = "Art,Ost,Nord,Ziel,Beginn,ZO,ZN\n"
    text += "".join(f"{row},A,8:00,-0.2,53.2\n" for row in ("d2d,-0.22,53.3", "ecke,0,0", "D2D,-0.22,53.3"))
    settings = {
        "columns": "longitude=Ost; latitude=Nord; school=Ziel; bell=Beginn; school_longitude=ZO; school_latitude=ZN",
        "only": {"Art": "d2d"},
        "vehicles": tmp_path / "fleet.csv",
        "vehicle_columns": {"id": "Kennung", "seats": "Plätze"},
    }
    instance = read("taxi", tmp_path, text, **settings)
    assert [(each.id, each.place) for each in instance.pupils] == [("2", 0), ("4", 0)]
    assert [(each.id, each.seats, each.depot) for each in instance.vehicles] == [("B1", 12, 1), ("B2", 32, 1)]
    for change, words in (
        ({"only": {"Art": "door"}}, "no row has 'door' under 'Art'.*'d2d', 'ecke'"),
        ({"columns": {"scool": "Ziel"}}, "unknown column 'scool'. Did you mean 'school'"),
        ({"vehicle_columns": {"seats": "Sitze"}}, "no header row names all the columns that are needed: sitze"),
    ):
        with pytest.raises(InputError, match=words):
            read("taxi", tmp_path, text, **settings | change)


def test_one_workbook_holds_what_the_examples_four_files_do(tmp_path):
    rows = {
        name: list(csv.reader((EXAMPLES / f"taxi/{name}.csv").read_text().splitlines()))
        for name in ("vehicles", "county", "schools")
    }
    rows["Settings"] = [("Window (min)", 15), ("Margin", 5), ("Max ride", 50), ("Escort cost", 15), ("Speed", 45)]
    with xlsxwriter.Workbook(tmp_path / "county.xlsx") as workbook:
        for name, table in rows.items():
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(table):
                sheet.write_row(number, 0, row)
    assert satchel.read("taxi", tmp_path / "county.xlsx") == satchel.read("taxi", EXAMPLES / "taxi/county.csv")


def test_the_afternoon_goes_from_the_dismissal_and_an_unlisted_school_is_named(tmp_path):
    folder = shutil.copytree(EXAMPLES / "taxi", tmp_path / "taxi")
    result = satchel.solve("taxi", folder / "county.csv", "search:iterations=50", settings={"direction": "afternoon"})
    assert min(visit[3] for visit in visits(result)) >= 14 * 60 + 55
    with pytest.raises(InputError, match=r"'Beacon Scool' is not in .*schools\.csv\. Did you mean 'Beacon School'"):
        read("taxi", folder, (folder / "county.csv").read_text().replace("Beacon School", "Beacon Scool"), "county.csv")


def test_a_matrix_takes_the_place_of_coordinates(tmp_path):
    (tmp_path / "m.csv").write_text(",Beacon,Dill,Basil\nBasil,9,2,0\nDill,4,0,3\nBeacon,0,5,7\n")
    roster, settings = "Name,School\nBasil,Beacon\nDill,Beacon\n", {"matrix": tmp_path / "m.csv", "bell": "8:00"}
    assert satchel.solve("taxi", read("taxi", tmp_path, roster, capacity=4, **settings)).objective == 50 + 2 + 4
    with pytest.raises(InputError, match="a cost per km needs distances"):
        read("taxi", tmp_path, roster, capacity=4, cost_per_km=1, **settings)


def test_a_folder_is_read_without_the_tables_that_go_with_its_roster(tmp_path):
    folder = shutil.copytree(EXAMPLES / "taxi", tmp_path / "taxi")
    (folder / "notes.csv").write_text("when,what\nMonday,rain\n")
    assert [each.name for each in satchel.read("taxi", folder)] == ["county", "small"]


@pytest.mark.parametrize("key", ["senbrp", "taxi"])
def test_a_mapping_beside_a_roster_makes_it_one_and_its_names_serve_as_ids(tmp_path, key):
    more = 'school = [0, 0]\ncolumns = { name = "Kind", x = "Ost", y = "Nord" }'
    if key == "taxi":
        more = 'bell = "8:00"\ncolumns = "name=Kind; x=Ost; y=Nord; school=Ziel; school_x=ZO; school_y=ZN"'
    (tmp_path / "a.toml").write_text(f"capacity = 4\n{more}\n")
    instance = read(key, tmp_path, "Kind,Ost,Nord,Ziel,ZO,ZN\nBasil,3,4,A,0,0\n")
    assert list(instance.numbers()) == ["Basil"]
