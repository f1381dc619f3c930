"""A table of children: who they are, where they live, and whom their cells name."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from satchel.inputs.errors import InputError, closest
from satchel.inputs.geometry import great_circle
from satchel.inputs.tables import TOTALS, Column, Row, Table, heading_key, name_key
from satchel.inputs.travel import KILOMETRES, MAX_PLACES, Places

FURTHEST = 300.0
"""Kilometres from the school beyond which a home's coordinates are taken for a mistake."""

_CHILD = ("student", "pupil", "child")
_NAMES = ("name", "fullname", *(f"{child}name" for child in _CHILD), *_CHILD, "students", "pupils")
_FIRST_NAMES = ("firstname", "forename", "givenname")
_IDS = ("id", *(f"{child}{word}" for child in _CHILD for word in ("id", "number", "no")), "upn", "ref", "reference")
COLUMNS = {
    "id": Column((*_IDS, *_NAMES, *_FIRST_NAMES), required=True),
    "name": Column((*_NAMES, *_FIRST_NAMES)),
    "surname": Column(("surname", "lastname", "familyname")),
    "address": Column(("address", "homeaddress", "pickupaddress", "street")),
    "latitude": Column(("latitude", "lat", "homelatitude", "homelat"), numeric=True),
    "longitude": Column(("longitude", "lon", "lng", "long", "homelongitude", "homelon"), numeric=True),
    "x": Column(("x", "easting", "eastings", "xcoordinate", "xcoord"), numeric=True),
    "y": Column(("y", "northing", "northings", "ycoordinate", "ycoord"), numeric=True),
}
_NOBODY = ("", "-", "none", "nobody", "no one", "n/a")


def _as_point(value: object) -> object:
    if not isinstance(value, str):
        return value
    parts = re.split(r"\s*;\s*|,?\s+", value.strip("()[] "))
    parts = parts[0].split(",") if len(parts) == 1 else parts
    if len(parts) != 2:
        raise ValueError("should be two numbers: latitude and longitude, or x and y")
    return [part.replace(",", ".") for part in parts]


Point = Annotated[tuple[float, float], BeforeValidator(_as_point)]


def _coordinate(number: float) -> float:
    if abs(number) > 1e9:
        raise ValueError("is too large for a coordinate")
    return number


class Roster:
    """Rows whose name is one of the `sites`, such as `school`, are those places and no children."""

    def __init__(self, table: Table, sites: Sequence[str]) -> None:
        self.table, self.rows, self._site_rows = table, list[Row](), dict[str, Row]()
        if len(table.rows) > MAX_PLACES:
            raise InputError(f"{table.where} has {len(table.rows):,} rows; the limit is {MAX_PLACES - 2:,} children.")
        self.has_ids = table.places["id"] != table.places.get("name")
        first_rows: dict[str, int] = {}
        for row in table.rows:
            site = next((key for text in (self._id(row), self._name(row)) if (key := name_key(text)) in sites), None)
            if not (label := site or self._id(row)):
                raise table.fault(row, "id", "the cell is empty. Name the child, or delete the row if it is none.")
            if heading_key(label) in TOTALS:
                raise table.fault(row, None, "this looks like a row of totals, not a child. Delete it.")
            if (first := first_rows.setdefault(name_key(label), row.number)) != row.number:
                raise table.fault(row, "id", f"'{label}' is also on row {first}. Tell them apart, or add an id column.")
            if site:
                self._site_rows[site] = row
            else:
                self.rows.append(row)
        self.ids, self.names = list(map(self._id, self.rows)), list(map(self._name, self.rows))

    def _name(self, row: Row) -> str:
        return " ".join(f"{self.table.text(row, 'name')} {self.table.text(row, 'surname')}".split())

    def _id(self, row: Row) -> str:
        return self.table.text(row, "id") if self.has_ids else self._name(row)

    def texts(self, key: str) -> list[str] | None:
        """A column's cells; None if it is missing or empty."""
        cells = [self.table.text(row, key) for row in self.rows]
        return cells if any(cells) else None

    @cached_property
    def _known_as(self) -> dict[str, list[str]]:
        known: dict[str, list[str]] = {}
        for child, name in zip(self.ids, self.names, strict=True):
            known.setdefault(name_key(name), []).append(child)
        return known | {name_key(child): [child] for child in self.ids}

    def pairs(self, key: str) -> list[tuple[str, str]]:
        """Each child with each one that their cell in this column lists, by id or by name."""
        pairs = []
        for child, row in zip(self.ids, self.rows, strict=True):
            for name in self._split(self.table.text(row, key), (r"[;|\n]", r",|/|&|\band\b")):
                others = self._known_as.get(name_key(name), [])
                if not others:
                    hint = closest(name, [*self.ids, *self.names]) or " Separate names with semicolons."
                    raise self.table.fault(row, key, f"'{name:.60}' is not on the roster.{hint}")
                if len(others) > 1:
                    raise self.table.fault(row, key, f"'{name}' could be {' or '.join(others)}. Write the id.")
                if others[0] == child:
                    raise self.table.fault(row, key, f"'{name}' is this row's own child. Remove the name.")
                pairs.append((child, others[0]))
        return pairs

    def _split(self, text: str, separators: Sequence[str]) -> Iterator[str]:
        """No further than it takes to find names, which may hold commas and spaces themselves."""
        if (text := text.strip()) and name_key(text) in self._known_as:
            yield text
        elif separators:
            for part in re.split(separators[0], text):
                yield from self._split(part, separators[1:])
        elif name_key(text) not in _NOBODY:
            words = text.split()
            yield from words if all(name_key(word) in self._known_as for word in words) else [text]

    def has_site(self, site: str) -> bool:
        return site in self._site_rows

    def places(self, sites: Mapping[str, Sequence[float] | None], unit: str | None, optional: bool) -> Places:
        """The homes and then the sites, the last of which is the school. A site without a point has a row.

        If points are `optional`, a roster that lacks some has none.
        """
        table, labels = self.table, [*self.ids, *sites]
        aliases = [*([name] for name in self.names), *([] for _ in sites)]
        geographic = "latitude" in table.places or "longitude" in table.places
        axes = ("latitude", "longitude") if geographic else ("x", "y")
        if len(missing := [axis for axis in axes if axis not in table.places]) == 1:
            raise InputError(f"{table.where} has no column for the {missing[0]}.")
        rows = [*self.rows, *(None if point else self._site_rows.get(site) for site, point in sites.items())]
        unplaced = [site for site, point in sites.items() if not point and site not in self._site_rows]
        if missing or (optional and (unplaced or any(row and not table.text(row, axes[0]) for row in rows))):
            return Places(labels, aliases, None, False)
        if unplaced:
            raise InputError(
                f"{table.where}: where is the {unplaced[0]}? Add a row named '{unplaced[0]}', or the setting "
                f"{unplaced[0]} = [{', '.join(axes)}]."
            )
        stated = [*([None] * len(self.rows)), *sites.values()]
        points = np.array(
            [
                point if row is None else [table.number(row, axis, _coordinate) for axis in axes]
                for row, point in zip(rows, stated, strict=True)
            ],
            float,
        )
        if geographic:
            self._check_degrees(points, rows, labels)
        else:
            points *= self._kilometres(points, unit)
        return Places(labels, aliases, points, geographic)

    def _check_degrees(self, points: np.ndarray, rows: Sequence[Row | None], labels: Sequence[str]) -> None:
        def fault(place: int, message: str) -> InputError:
            text, row = f"{labels[place]} is at {points[place, 0]:g}, {points[place, 1]:g}, {message}", rows[place]
            return self.table.fault(row, "latitude", text) if row else InputError(f"{self.table.where}: the {text}")

        for place in np.flatnonzero((np.abs(points) > (90, 180)).any(axis=1)).tolist():
            swapped = (np.abs(points[place]) <= (180, 90)).all()
            hint = "Are latitude and longitude swapped?" if swapped else "Write degrees, or head the columns x and y."
            raise fault(place, f"which is not on the globe. {hint}")
        centre = np.sort(points, axis=0)[(len(points) - 1) // 2] if len(points) > 2 else points[-1]
        away, if_swapped = great_circle(points, centre), great_circle(points[:, ::-1], centre)
        for place in np.flatnonzero(away > FURTHEST).tolist():
            hint = "Are latitude and longitude swapped?" if if_swapped[place] < FURTHEST else "Check the coordinates."
            raise fault(place, f"{away[place]:,.0f} km from the others. {hint}")

    def _kilometres(self, points: np.ndarray, unit: str | None) -> float:
        """In one unit of x and y."""
        headings = " ".join(str(self.table.header.cells[self.table.places[axis]]) for axis in "xy").casefold()
        spelt = re.search(r"[(\[](?:(?P<km>km)|(?P<m>m|met(?:re|er)s)|(?P<miles>mi|miles))[)\]]", headings)
        if stated := (spelt.lastgroup if spelt else unit):
            return KILOMETRES[stated]
        extent = np.ptp(points, axis=0).max()
        if extent > 2 * FURTHEST:
            raise InputError(
                f"{self.table.where}: x and y span {extent:,.0f}, which is much for kilometres. Set unit=m, or unit=km."
            )
        if 0 < extent < 1 and 3 * extent < np.abs(points).max() <= 180:
            raise InputError(
                f"{self.table.where}: x and y look like degrees. Head them longitude and latitude, or set unit=km."
            )
        return 1.0
