"""Lay the source out under build/tree as it is imported, in links, and print that folder.

mypy and editors cannot follow the editable install's mapping from folders to packages.
"""

import shutil
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    tree = ROOT / "build" / "tree"
    shutil.rmtree(tree, ignore_errors=True)
    (tree / "satchel").mkdir(parents=True)
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]
    for entry in (ROOT / folders.pop("satchel")).iterdir():
        (tree / "satchel" / entry.name).symlink_to(entry)
    for package, folder in folders.items():
        tree.joinpath(*package.split(".")).symlink_to(ROOT / folder)
    print(tree)


if __name__ == "__main__":
    main()
