"""Kills, full disks, cut files and two commands at once: nothing that was saved is lost."""

import json
import os
import random
import resource
import shutil
import signal
import subprocess
import time

import pytest
from filelock import FileLock

import satchel
from satchel import InputError
from tests.commands import EXAMPLES, ROOT, SATCHEL, TINY, as_flags, json_lines, run
from tests.knapsacks import stubborn

SMALL = EXAMPLES / "knapsack/small.json"
COUNT = 6


def on_a_full_disk(room, *arguments, cwd, status=2, **environment):
    """No file may grow beyond `room` bytes."""
    done = subprocess.run(
        [*SATCHEL, *map(str, arguments)],
        cwd=cwd,
        capture_output=True,
        text=True,
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1", **environment},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stderr
    assert ("error: cannot write" in done.stderr) == (status == 2), done.stderr
    assert not list(cwd.rglob("*.partial"))
    return done


@pytest.fixture
def slow_evaluation(tmp_path):
    """The words of a command that takes its whole time limit on each instance."""
    text = "\n".join(stubborn().model_copy(update={"name": f"k{n}"}).model_dump_json() for n in range(COUNT))
    (tmp_path / "set.jsonl").write_text(text)
    return [
        "evaluate",
        "knapsack",
        tmp_path / "set.jsonl",
        "--method=dp",
        "--time-limit=0.2",
        "--out",
        tmp_path / "out",
    ]


def journal_of(folder):
    return next(folder.glob("unfinished-*.jsonl"), None)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_evaluation_goes_on_and_keeps_what_it_had(tmp_path, slow_evaluation, ending):
    out = tmp_path / "out"
    with subprocess.Popen([*SATCHEL, *slow_evaluation], stdout=subprocess.DEVNULL) as process:
        while not ((journal := journal_of(out)) and b"\n" in journal.read_bytes()):
            assert process.poll() is None
            time.sleep(0.002)
        process.send_signal(ending)
    kept = [result for line in json_lines(journal.read_text()) for result in line["results"]]
    with journal.open("a") as file:
        file.write('{"format": 1, "refer')
    assert f"Going on after {len(kept) // 2} of {COUNT}" in run(*slow_evaluation).stderr
    stored = json.loads((out / "evaluation.json").read_text())
    assert [each["instance"] for each in stored["references"]] == [f"k{n}" for n in range(COUNT)]
    assert {each["seconds"] for each in kept} < {each["seconds"] for each in stored["results"]}
    assert not journal_of(out)
    assert not list(out.glob("earlier-*"))


def test_another_evaluation_in_the_same_folder_sets_the_first_aside(tmp_path):
    satchel.evaluate("knapsack", methods=["dp"], count=2, out=tmp_path)
    first = (tmp_path / "evaluation.json").read_bytes()
    satchel.evaluate("knapsack", methods=["dp"], count=3, out=tmp_path)
    assert (tmp_path / "earlier-1.json").read_bytes() == first
    assert len(json.loads((tmp_path / "evaluation.json").read_text())["references"]) == 3


def test_a_second_evaluation_is_turned_away_while_one_is_at_work(tmp_path):
    with FileLock(tmp_path / ".lock"), pytest.raises(InputError, match="another command is at work"):
        satchel.evaluate("knapsack", methods=["dp"], count=2, out=tmp_path)
    assert not list(tmp_path.glob("[!.]*"))


@pytest.mark.parametrize("room", [1500, 100_000], ids=["journal", "report"])
def test_an_evaluation_that_fills_the_disk_goes_on_once_there_is_room(tmp_path, room):
    command = "evaluate", "knapsack", "--method=dp", "--size=10", "--count=8", "--out=out"
    on_a_full_disk(room, *command, cwd=tmp_path)
    assert "Going on after" in run(*command, cwd=tmp_path).stderr
    assert json.loads((tmp_path / "out/evaluation.json").read_text())["summaries"][1]["matched"] == 8


@pytest.mark.parametrize("room", [200, 30_000], ids=["config", "state"])
def test_a_run_that_fills_the_disk_keeps_its_last_save(tmp_path, tiny_run, room):
    folder = shutil.copytree(tiny_run, tmp_path / "run")
    saved = (folder / "state.safetensors").read_bytes()
    on_a_full_disk(room, "train", folder, "--resume", *as_flags({"rounds": 15}), cwd=tmp_path)
    assert (folder / "state.safetensors").read_bytes() == saved
    assert satchel.train(folder, resume=True, settings={"rounds": 15}).updates == 30


def test_a_new_run_names_the_log_that_it_cannot_write(tmp_path):
    settings = as_flags(TINY | {"validation.times": 1})
    done = on_a_full_disk(4000, "train", "knapsack", "--out=run", *settings, cwd=tmp_path)
    assert "run/metrics.jsonl" in done.stderr


def test_a_solve_on_a_full_disk_still_shows_its_answer_and_spares_the_old_files(tmp_path):
    outs = [tmp_path / f"plan.{suffix}" for suffix in ("json", "csv", "xlsx", "html")]
    for out in outs:
        out.write_text("last week's")
    done = on_a_full_disk(20, "solve", "knapsack", SMALL, *(f"--out={out}" for out in outs), cwd=tmp_path)
    assert "optimal" in done.stdout
    assert [(out.read_text(), out.name in done.stderr) for out in outs] == [("last week's", True)] * 4


def test_compiling_needs_no_room_on_the_disk(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = on_a_full_disk(
        5000, "solve", "knapsack", SMALL, "--method=rollout", "--json", cwd=tmp_path, status=0, **cache
    )
    assert ("Compiling" in done.stderr, json.loads(done.stdout)["objective"]) == (True, 30)
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_solve_that_is_killed_while_it_writes_leaves_a_whole_file(tmp_path):
    command, chance = [*SATCHEL, "solve", "knapsack", SMALL, "--method=greedy", "--out=plan.html"], random.Random(0)
    run(*command[len(SATCHEL) :], cwd=tmp_path)
    for _ in range(3):
        before = set(tmp_path.iterdir())
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None and set(tmp_path.iterdir()) == before:
                pass
            time.sleep(chance.uniform(0, 0.002))
            process.kill()
        assert (tmp_path / "plan.html").read_text().rstrip().endswith("</html>")


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.999])
@pytest.mark.parametrize("name", ["run/state.safetensors", "run/best.safetensors", "run/best.json", "agent.onnx"])
def test_a_file_that_is_cut_short_is_named_and_left_as_it_is(tmp_path, name, share):
    folder = shutil.copytree(ROOT / "tests/samples/format-1", tmp_path / "stored")
    whole = (path := folder / name).read_bytes().rstrip()
    path.write_bytes(cut := whole[: int(share * len(whole))])
    use = {
        "state": lambda: satchel.train(path.parent, resume=True, settings={"rounds": 5}),
        "best": lambda: satchel.load_agent(path.parent),
        "agent": lambda: satchel.load_agent(path),
    }[path.stem]
    with pytest.raises(InputError, match=path.name):
        use()
    assert path.read_bytes() == cut
