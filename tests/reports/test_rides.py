"""Run sheets, maps and the study of fleet sizes, for school taxis and time loss."""

import csv
import json

import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from tests.commands import EXAMPLES, run

QUICK = "--method", "search:iterations=300", "--workers", 1
HOSTILE = "<img src=x onerror=alert(1)>"


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def outputs(folder, *endings):
    return [word for ending in endings for word in ("--out", folder / f"plan.{ending}")]


@pytest.mark.parametrize(("key", "roster", "pupils"), [("taxi", "county", 32), ("timeloss", "valley", 48)])
def test_a_roster_gives_sheets_and_a_map_that_agree_with_the_result(tmp_path, visit, key, roster, pupils):
    run(
        "solve",
        key,
        path := EXAMPLES / key / f"{roster}.csv",
        *QUICK,
        *outputs(tmp_path, "json", "csv", "xlsx", "html"),
    )
    run("check", key, path, tmp_path / "plan.json")
    routes = json.loads((tmp_path / "plan.json").read_text())["solution"]["routes"]
    expected = [
        (route["vehicle"], each["request"], "{:02}:{:02}".format(*divmod(int(each["time"] + 1e-6), 60)))
        for route in routes
        for each in route["visits"]
    ]
    assert len(expected) == 2 * pupils
    assert [(row["vehicle"], row["pupil"], row["time"]) for row in table(tmp_path / "plan.csv")] == expected
    titles = [f"vehicle {route['vehicle']}" for route in routes]
    assert CalamineWorkbook.from_path(tmp_path / "plan.xlsx").sheet_names[3:] == titles
    page = visit(tmp_path / "plan.html")
    expect(page.locator(".explorer")).to_have_attribute("data-plan", "1")
    assert [text.lower() for text in page.locator("article h3").all_inner_texts()] == titles
    assert page.locator("article tbody td:nth-child(5)").all_inner_texts() == [each[1] for each in expected]
    assert page.locator(".map .textpoint").count() == pupils + 3


def test_the_unserved_are_on_every_output_and_names_stay_text(tmp_path, visit):
    document = json.loads((EXAMPLES / "taxi/small.json").read_text())
    document["pupils"][1]["id"], document["vehicles"] = HOSTILE, [{"id": "[a/b]: " + "x" * 40, "seats": 4}]
    (path := tmp_path / "a.json").write_text(json.dumps(document))
    done = run("solve", "taxi", path, *QUICK, *outputs(tmp_path, "json"), status=1)
    assert f"1 of 3 unserved. {HOSTILE}: no vehicle has 2 seat(s) and 2 wheelchair place(s)" in done.stdout
    assert f"{HOSTILE} is unserved" in run("check", "taxi", path, tmp_path / "plan.json", status=1).stdout
    run("report", "taxi", path, tmp_path / "plan.json", *outputs(tmp_path, "csv", "xlsx", "html"), status=1)
    last = table(tmp_path / "plan.csv")[-1]
    assert (last["vehicle"], last["pupil"], last["needs"]) == ("unserved", HOSTILE, "electric wheelchair, 1 escort")
    assert CalamineWorkbook.from_path(tmp_path / "plan.xlsx").sheet_names[-1] == "vehicle unserved"
    first = visit(tmp_path / "plan.html").locator("article").first
    expect(first).to_contain_text("Unserved")
    expect(first).to_contain_text(HOSTILE)


@pytest.mark.parametrize(("key", "fleet"), [("taxi", "vehicles"), ("timeloss", "buses")])
def test_a_plan_without_riders_is_written(tmp_path, visit, key, fleet):
    (path := tmp_path / "a.json").write_text(
        json.dumps({"problem": key, "time": [], "schools": [], "pupils": [], fleet: []})
    )
    run("solve", key, path, *QUICK, *outputs(tmp_path, "csv", "xlsx", "html"))
    expect(visit(tmp_path / "plan.html").locator(".explorer")).to_have_attribute("data-plan", "1")


def test_more_buses_never_lose_more_time(tmp_path, visit):
    roster = EXAMPLES / "timeloss/valley.csv"
    run("fleet", "timeloss", roster, "--buses", "2-4,9", *QUICK, *outputs(tmp_path, "csv", "json", "xlsx", "html"))
    rows = table(tmp_path / "plan.csv")
    for objective, key in (("total", "mean_loss"), ("max", "largest_loss")):
        curve = {int(row["buses"]): float(row[key]) for row in rows if row["objective"] == objective}
        assert list(curve) == [2, 3, 4, 9]
        assert list(curve.values()) == sorted(curve.values(), reverse=True)
        assert curve[9] < curve[2] / 2
    (tmp_path / "last.json").write_text(
        json.dumps(json.loads((tmp_path / "plan.json").read_text())["trials"][-1]["result"])
    )
    run("check", "timeloss", roster, tmp_path / "last.json", "--set", "fleet=9", "--set", "objective=max")
    expect(visit(tmp_path / "plan.html").locator(".plot .scatterlayer .point")).to_have_count(16)
    assert "such as 3-8" in run("fleet", "timeloss", roster, "--buses", "8-3", status=2).stderr
    assert "is for timeloss" in run("fleet", "taxi", roster, status=2).stderr
