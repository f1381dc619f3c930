"""TSPLIB's symmetric `.tsp` files and its `.hcp` files, whose edges cost nothing."""

import re
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from satchel.inputs.errors import InputError, unknown
from satchel.inputs.lines import Lines
from satchel.inputs.source import Source
from satchel.problems.amounts import signed
from satchel.problems.btsp.edge_lists import read_ends
from satchel.problems.btsp.instance import MAX_EDGES, MAX_VERTICES
from satchel.problems.definition import Document, Format, Number

_KEYS = (
    *("NAME", "TYPE", "COMMENT", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_DATA_FORMAT"),
    *("NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
)
_SECTIONS = ("NODE_COORD", "DISPLAY_DATA", "EDGE_WEIGHT", "EDGE_DATA", "FIXED_EDGES")
_EARTH_RADIUS, _PI = 6378.388, 3.141592


def _nearest(lengths: np.ndarray) -> np.ndarray:
    rounded: np.ndarray = np.floor(lengths + 0.5)
    return rounded


def _geographic(ones: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Coordinates are degrees.minutes of latitude and longitude."""
    (north, east), (other_north, other_east) = (
        (_PI * (np.trunc(points) + 5 * (points - np.trunc(points)) / 3) / 180).T for points in (ones, others)
    )
    across = np.cos(east - other_east)
    cosine = ((1 + across) * np.cos(north - other_north) - (1 - across) * np.cos(north + other_north)) / 2
    lengths: np.ndarray = np.trunc(_EARTH_RADIUS * np.arccos(cosine.clip(-1, 1)) + 1)
    return lengths


_METRICS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "EUC": lambda ones, others: _nearest(np.linalg.norm(ones - others, axis=1)),
    "MAN": lambda ones, others: _nearest(np.abs(ones - others).sum(axis=1)),
    "MAX": lambda ones, others: _nearest(np.abs(ones - others).max(axis=1)),
    "CEIL": lambda ones, others: np.ceil(np.linalg.norm(ones - others, axis=1)),
    "ATT": lambda ones, others: np.ceil(np.sqrt(((ones - others) ** 2).sum(axis=1) / 10)),
    "GEO": _geographic,
}
# Whether the cells read are the upper triangle's, row by row, and how far from the diagonal they start.
_TRIANGLES = {
    f"{side}{diagonal}_{way}": ((side == "UPPER") == (way == "ROW"), 0 if diagonal else 1)
    for side in ("UPPER", "LOWER")
    for diagonal in ("", "_DIAG")
    for way in ("ROW", "COL")
}


def _recognises(source: Source) -> bool:
    return re.search(r"^\s*TYPE\s*:\s*(A?TSP|HCP)\b", source.text[:10_000], re.MULTILINE | re.IGNORECASE) is not None


class _Reader:
    def __init__(self, source: Source) -> None:
        self.lines, self.path = Lines(source, signed), source.path
        self.header: dict[str, str] = {}
        self.sections: dict[str, list[list[Number]]] = {}
        self.count = 0
        while self.lines.left and self.lines.take("a key") != ["EOF"]:
            key, _, value = (part.strip() for part in self.lines.last.text.partition(":"))
            key = key.upper()
            if (section := key.removesuffix("_SECTION")) in _SECTIONS:
                self.sections[section] = list(self._rows(section))
            elif key not in _KEYS:
                raise self.lines.fault(
                    unknown("TSPLIB key", f"{key:.40}", [*_KEYS, *(f"{s}_SECTION" for s in _SECTIONS)])
                )
            else:
                self.header[key] = value.upper().partition(" ")[0]
                if key == "DIMENSION":
                    self.count = self.lines.whole(key, self.lines.number(key, value), 1, MAX_VERTICES)

    def _rows(self, section: str) -> Iterator[list[Number]]:
        if not self.count:
            raise self.lines.fault("DIMENSION should come before the first section.")
        while self.lines.left and not self.lines.peek()[0][0].isalpha():
            row = [self.lines.number("number", field) for field in self.lines.take("numbers")]
            if section in ("EDGE_DATA", "FIXED_EDGES"):
                row = row[:-1] if row[-1] == -1 else row
                if len(row) not in (0, 2) and self.header.get("EDGE_DATA_FORMAT") != "ADJ_LIST":
                    raise self.lines.fault("expected the two vertices of an edge.")
                ends = read_ends(self.lines, row, self.count, 1)
                yield from map(list, product(ends[:1], ends[1:]))
            else:
                yield row

    def document(self) -> Document:
        kind = self.header.get("TYPE")
        if kind not in ("TSP", "HCP") or not self.count:
            raise InputError(f"{self.path}: TYPE should be TSP or HCP, as edges have no direction, with a DIMENSION.")
        document: Document = {"vertices": self.count, "ids": range(1, self.count + 1)}
        for section in ("NODE_COORD", "DISPLAY_DATA"):
            if section in self.sections:
                points = self._points(section)[:, :2]
                document["coordinates"] = (points[:, ::-1] if self._metric == "GEO" else points).tolist()
        if "FIXED_EDGES" in self.sections:
            document["fixed"] = self.sections["FIXED_EDGES"]
        if kind == "HCP" or "EDGE_DATA" in self.sections:
            ones, others = np.array(self._section("EDGE_DATA"), np.int64).reshape(-1, 2).T
        elif self.count * (self.count - 1) // 2 > MAX_EDGES:
            raise InputError(f"{self.path}: {self.count:,} cities make more than the limit of {MAX_EDGES:,} edges.")
        else:
            ones, others = np.triu_indices(self.count, 1)
        costs = [0] * len(ones) if kind == "HCP" else self._costs(ones, others)
        return {**document, "edges": list(zip(ones.tolist(), others.tolist(), costs, strict=True))}

    @property
    def _metric(self) -> str:
        return re.sub(r"_[23]D$", "", self.header.get("EDGE_WEIGHT_TYPE", ""))

    def _section(self, name: str) -> list[list[Number]]:
        if name not in self.sections:
            raise InputError(f"{self.path} has no {name}_SECTION.")
        return self.sections[name]

    def _points(self, section: str) -> np.ndarray:
        rows = sorted(self._section(section))
        width = 4 if section == "NODE_COORD" and self.header.get("EDGE_WEIGHT_TYPE", "").endswith("3D") else 3
        if [row[0] for row in rows] != list(range(1, self.count + 1)) or any(len(row) != width for row in rows):
            raise InputError(
                f"{self.path}: {section}_SECTION should list each of the vertices 1 to {self.count} once, "
                f"with {width - 1} coordinates."
            )
        return np.array(rows, float)[:, 1:]

    def _costs(self, ones: np.ndarray, others: np.ndarray) -> list[Number]:
        if self._metric == "EXPLICIT":
            costs: list[Number] = self._matrix()[ones, others].tolist()
            return costs
        if self._metric not in _METRICS:
            raise InputError(f"{self.path}: {unknown('EDGE_WEIGHT_TYPE', self._metric, [*_METRICS, 'EXPLICIT'])}")
        points = self._points("NODE_COORD")
        return list(map(int, _METRICS[self._metric](points[ones], points[others]).tolist()))

    def _matrix(self) -> np.ndarray:
        layout, count = self.header.get("EDGE_WEIGHT_FORMAT", ""), self.count
        if layout not in (layouts := ["FULL_MATRIX", *_TRIANGLES]):
            raise InputError(f"{self.path}: {unknown('EDGE_WEIGHT_FORMAT', layout, layouts)}")
        values = np.array([value for row in self._section("EDGE_WEIGHT") for value in row], object)
        upper, offset = _TRIANGLES.get(layout, (True, 0))
        needed = count * count if layout == "FULL_MATRIX" else count * (count + 1 - 2 * offset) // 2
        if len(values) != needed:
            raise InputError(f"{self.path}: {layout} for {count} vertices has {needed:,} numbers, not {len(values):,}.")
        if layout == "FULL_MATRIX":
            matrix = values.reshape(count, count)
            for one, other in np.argwhere(matrix != matrix.T)[:1] + 1:
                raise InputError(f"{self.path}: the matrix is not symmetric at row {one}, column {other}.")
            return matrix
        rows, columns = np.triu_indices(count, offset) if upper else np.tril_indices(count, -offset)
        matrix = np.zeros((count, count), object)
        matrix[rows, columns] = matrix[columns, rows] = values
        return matrix


TSPLIB = Format(_recognises, lambda source: [_Reader(source).document()])
