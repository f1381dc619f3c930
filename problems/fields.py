"""The kinds of value that the routing problems' instances share."""

from numbers import Integral
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from satchel.inputs.clock import format_clock, read_clock
from satchel.inputs.travel import MAX_ENTRY


def as_id(value: object) -> object:
    return str(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


def _not_a_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _on_the_clock(value: object) -> str:
    return format_clock(read_clock(value))


def _matrix(rows: object) -> np.ndarray:
    if isinstance(rows, np.ndarray) and rows.dtype == np.float64 and not rows.flags.writeable:
        matrix = rows
    else:
        rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
        if not isinstance(rows, list | tuple):
            raise ValueError("should be a list of rows")
        matrix = np.stack([_row(row, number, len(rows)) for number, row in enumerate(rows)] or [np.zeros(0)])
    for row, column in np.argwhere(~((matrix >= 0) & (matrix <= MAX_ENTRY)))[:1]:
        raise ValueError(f"entry [{row}][{column}] is {matrix[row, column]:g}, not from 0 up to {MAX_ENTRY:.0e}")
    matrix.flags.writeable = False
    return matrix


def _row(row: object, number: int, width: int) -> np.ndarray:
    row = row.tolist() if isinstance(row, np.ndarray) else row
    if not isinstance(row, list | tuple) or len(row) != width:
        raise ValueError(f"should be square, so row {number} should be a list of {width} numbers")
    kinds = [kind for kind in set(map(type, row)) if kind is bool or not issubclass(kind, int | float | np.number)]
    for column, entry in enumerate(row if kinds else ()):
        if type(entry) in kinds:
            raise ValueError(f"entry [{number}][{column}] is {entry!r:.20}, not a number")
    try:
        return np.array(row, np.float64)
    except OverflowError:
        raise ValueError(f"row {number} has an entry above {MAX_ENTRY:.0e}") from None


def _rows(matrix: np.ndarray) -> object:
    return (matrix.astype(np.int64) if (matrix == matrix.round()).all() else matrix).tolist()


Id = Annotated[str, BeforeValidator(as_id), Field(min_length=1)]
Count = Annotated[int, BeforeValidator(_not_a_truth_value), Field(ge=0, le=10**9)]
Quantity = Annotated[float, BeforeValidator(_not_a_truth_value), Field(ge=0, le=MAX_ENTRY)]
Share = Annotated[float, BeforeValidator(_not_a_truth_value), Field(ge=0, le=1)]
TimeOfDay = Annotated[str, BeforeValidator(_on_the_clock)]
Matrix = Annotated[np.ndarray, PlainValidator(_matrix), PlainSerializer(_rows)]
"""Square, with a row for each place of departure. It is held as an array that cannot be changed."""
