"""The command, and what its server lets in."""

import json
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from http.client import HTTPConnection

import pytest

from satchel.planner.server import listen
from tests.commands import SATCHEL, run
from tests.planners import ROSTERS, planner


def ask(address, method, path, body=None, **headers):
    connection = HTTPConnection(address.removeprefix("http://"))
    sent = {"Content-Type": "application/json", **{key.replace("_", "-"): value for key, value in headers.items()}}
    connection.request(method, path, None if body is None else json.dumps(body), sent)
    with connection.getresponse() as response:
        content = response.read()
        return response.status, json.loads(content) if content.startswith(b"{") else content


def act(address, action, **body):
    return ask(address, "POST", f"/api/{action}?version={ask(address, 'GET', '/api/view')[1]['version']}", body)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with planner("timeloss", tmp_path_factory.mktemp("work"), method="chains") as (address, _):
        yield address


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "planner.example"},
        {"Host": "127.0.0.1.example:PORT"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://planner.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
    ],
    ids=str,
)
def test_other_origins_and_host_names_are_refused(address, headers):
    headers = {key: value.replace("PORT", address.rpartition(":")[2]) for key, value in headers.items()}
    for method, path in ("GET", "/api/view"), ("GET", "/download/result.json"), ("POST", "/api/stop"):
        assert ask(address, method, path, **headers)[0] == 403
        assert ask(address, method, path, Origin=address)[0] == 200
    assert ask(address, "GET", "/", **headers)[0] == (200 if "Sec_Fetch_Site" in headers else 403)


def test_it_listens_on_loopback_alone():
    with listen(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize(
    ("action", "body", "status", "fault"),
    [
        ("move", {"child": "nobody", "vehicle": "1"}, 400, "no child 'nobody'"),
        ("move", {"child": 3}, 400, "the request"),
        ("pin", {"thing": "vehicle", "id": "9", "on": True}, 400, "'9' is neither"),
        ("remove", {"thing": "vehicle", "id": "9"}, 400, "no bus 9"),
        ("choose", {"plan": 1}, 400, "no plan 1"),
        ("optimise", {"seconds": -1}, 400, "greater than 0"),
        ("redo", {}, 400, "nothing to redo"),
        ("fly", {}, 404, "not found"),
    ],
)
def test_a_faulty_request_names_its_cause(address, action, body, status, fault):
    answer = act(address, action, **body)
    assert (answer[0], fault in answer[1]["error"]) == (status, True)


def test_a_page_that_is_out_of_date_changes_nothing(address):
    status, answer = ask(address, "POST", "/api/undo?version=old", {})
    assert (status, "another window" in answer["error"]) == (409, True)


@contextmanager
def command(folder, *flags):
    words = ["plan", "timeloss", ROSTERS["timeloss"], "--port", "0", "--method", "chains", *flags]
    with subprocess.Popen([*SATCHEL, *map(str, words)], cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = re.search(r"http://[\d.:]+", process.stdout.readline())[0]
            while ask(address, "GET", "/api/progress")[1]["search"]:
                pass
            yield address, process
        finally:
            process.kill()


def test_edits_survive_a_killed_server_and_what_is_saved_passes_the_check(tmp_path):
    with command(tmp_path) as (address, _):
        child = ask(address, "GET", "/api/view")[1]["children"][0]["id"]
        option = ask(address, "GET", f"/api/options?child={child}")[1]["options"][0]
        edited = act(address, "move", child=child, vehicle=option["vehicle"])[1]
    with command(tmp_path) as (address, process):
        view = act(address, "save")[1]
        assert (view["plan"], view["undo"]) == (edited["plan"], f"Moved {child} to bus {option['vehicle']}")
        act(address, "optimise", seconds=1000)
        assert act(address, "undo")[0] == 409
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    *_, instance, result = view["notice"].split()
    for given in instance, ROSTERS["timeloss"]:
        assert ": valid" in run("check", "timeloss", given, result, cwd=tmp_path).stdout


def test_a_command_that_cannot_start_says_why(tmp_path):
    assert "the planner is for senbrp" in run("plan", "btsp", ROSTERS["taxi"], status=2).stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        flags = "--port", taken.getsockname()[1], "--method", "chains"
        assert "another --port" in run("plan", "timeloss", ROSTERS["timeloss"], *flags, status=2, cwd=tmp_path).stderr
    code = "import sys; sys.modules['flask'] = None; from satchel.cli.app import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "plan", "taxi", "x.csv"], capture_output=True, text=True)
    assert (done.returncode, "pip install 'satchel[planner]'" in done.stderr) == (2, True)
