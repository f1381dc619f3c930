"""Running a user's Python file that registers problems."""

import runpy
import sys
import traceback
from pathlib import Path

from satchel import catalogue
from satchel.inputs.errors import InputError


def load_plugin(path: Path) -> None:
    """The file is no importable module, so its classes reach Ray's workers by value. It may import its neighbours."""
    if not path.is_file():
        raise InputError(f"there is no plug-in file {path}.")
    before = {key: catalogue.entry(key) for key in catalogue.registered_configs()}
    sys.path.append(str(path.absolute().parent))
    try:
        runpy.run_path(str(path), run_name="satchel_plugin")
    except InputError:
        raise
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        raise InputError(f"{path}{f', line {lines[-1]}' if lines else ''}: {type(error).__name__}: {error}") from None
    if all(catalogue.entry(key) is before.get(key) for key in catalogue.registered_configs()):
        raise InputError(f"{path} registers no problem. Put @satchel.register above its class.")
