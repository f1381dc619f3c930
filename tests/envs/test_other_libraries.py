import runpy
import sys

import pytest

from satchel.catalogue import entry
from tests.commands import EXAMPLES, LEARNABLE


@pytest.mark.parametrize("key", LEARNABLE)
def test_maskable_ppo_trains_with_no_adapter(key, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["maskable_ppo.py", entry(key).environment().id, "64"])
    example = runpy.run_path(str(EXAMPLES / "maskable_ppo.py"))
    buffer = example["model"].rollout_buffer
    assert buffer.action_masks[range(64), buffer.actions.astype(int).ravel()].all()
    assert (example["mean"] > 0) == entry(key).problem.maximise
