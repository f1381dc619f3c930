"""Writing files so that a crash leaves the old content or the new, never a part."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from satchel.inputs.errors import InputError

_PARTIAL = ".partial"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write, which takes the place of `path` if the block succeeds."""
    partial = path.with_name(f".{uuid.uuid4().hex}{_PARTIAL}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            with partial.open("rb+") as written:
                os.fsync(written.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}.") from error


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_json(path: Path, document: object, indent: int | None = 2) -> None:
    write_text(path, json.dumps(document, indent=indent, allow_nan=False) + "\n")


def check_writable(folder: Path) -> None:
    """Fail now, before the work is done, if files could not be written into `folder` afterwards."""
    existing = next(parent for parent in (folder, *folder.absolute().parents) if parent.exists())
    if not existing.is_dir():
        raise InputError(f"cannot write into {folder}: {existing} is a file.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"cannot write into {folder}: permission denied.")


def remove_partials(folder: Path) -> None:
    """Delete what killed writers left in a folder that the caller has locked."""
    for partial in folder.glob(f".*{_PARTIAL}"):
        partial.unlink()
