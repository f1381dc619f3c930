"""A run's measurements, as TensorBoard events and as JSON Lines."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from torch.utils.tensorboard import SummaryWriter

from satchel.inputs.files import write_text

METRICS_FORMAT = 1
METRICS = "metrics.jsonl"
EVENTS = "tensorboard"
GAP = "validation/gap"


class Metrics:
    """Appends after round `resumed`. What a killed run logged beyond its last save is dropped, as it happens anew."""

    def __init__(self, folder: Path, resumed: int, baseline_name: str) -> None:
        path = folder / METRICS
        self.baseline_tag = f"validation/{baseline_name}_gap"
        lines = path.read_text().splitlines(keepends=True) if path.exists() else []
        write_text(path, "".join(line for line in lines if _logged_by(line, resumed)))
        self._lines = path.open("a")
        self._events: Any = SummaryWriter(str(folder / EVENTS), purge_step=resumed + 1)
        chart = {f"gap beside {baseline_name} (%)": ["Multiline", [GAP, self.baseline_tag]]}
        self._events.add_custom_scalars({"validation": chart})

    def log(self, rounds: int, values: Mapping[str, float]) -> None:
        for tag, value in values.items():
            self._events.add_scalar(tag, value, rounds)
        self._events.flush()
        self._lines.write(json.dumps({"format": METRICS_FORMAT, "step": rounds, **values}) + "\n")
        self._lines.flush()

    def close(self) -> None:
        self._lines.close()
        self._events.close()


def _logged_by(line: str, rounds: int) -> bool:
    try:
        return line.endswith("\n") and bool(json.loads(line)["step"] <= rounds)
    except ValueError:
        return False
