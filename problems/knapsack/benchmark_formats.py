"""The layouts of the public knapsack collections."""

import re
from collections.abc import Callable, Sequence

from satchel.inputs.errors import InputError
from satchel.inputs.numbers import Notation
from satchel.inputs.source import Line, Source
from satchel.problems.definition import Document, Format, Number
from satchel.problems.knapsack.instance import MAX_ITEMS, amount

_NUMBERS = re.compile(r"[-+.,\d][-+.,\deE]*(\s+[-+.,\d][-+.,\deE]*)*")
_PISINGER_SEPARATORS = re.compile(r"[\s,;]+")
_PISINGER_KEYS = ("n", "c", "z", "time")


class _Lines:
    """Takes a file's lines in turn, and names the line in any fault."""

    def __init__(self, source: Source, split: Callable[[str], list[str]] = str.split) -> None:
        self.source = source
        self.split = split
        self.lines = [line for line in source.lines if split(line.text)]
        self.taken = 0
        self.notation = Notation(field for line in self.lines for field in split(line.text))

    @property
    def left(self) -> int:
        return len(self.lines) - self.taken

    def peek(self) -> list[str]:
        return self.split(self.lines[self.taken].text) if self.left else []

    def take(self, wanted: str) -> tuple[Line, list[str]]:
        if not self.left:
            raise InputError(f"{self.source.path} ends where {wanted} should follow.")
        fields = self.peek()
        self.taken += 1
        return self.lines[self.taken - 1], fields

    def numbers(self, *names: str) -> list[Number]:
        line, fields = self.take(f"a line of {', '.join(names)}")
        if len(fields) != len(names):
            raise self.source.fault(line, f"expected {', '.join(names)}, but found '{line.text:.60}'.")
        return [self.number(line, name, field) for name, field in zip(names, fields, strict=True)]

    def number(self, line: Line, name: str, field: str) -> Number:
        try:
            return amount(self.notation.number(field))
        except ValueError as error:
            raise self.source.fault(line, f"the {name} is '{field:.40}': {error}.") from None

    def items(self, count: Number, columns: Sequence[str]) -> Document:
        if not isinstance(count, int) or count > MAX_ITEMS:
            raise InputError(f"{self.source.path}: the item count is {count}, not a whole number up to {MAX_ITEMS:,}.")
        if count > self.left:
            raise InputError(f"{self.source.path} announces {count:,} items, but only {self.left:,} lines follow.")
        rows = [self.numbers(*columns) for _ in range(count)]
        return {f"{key}s": [row[columns.index(key)] for row in rows] for key in ("profit", "weight")}

    def finish(self, document: Document) -> list[Document]:
        if self.left:
            message = f"the file goes on after its {len(document['profits']):,} items. Is the item count right?"
            raise self.source.fault(self.lines[self.taken], message)
        return [document]


def _opens_with(*widths: int) -> Callable[[Source], bool]:
    """A test for files whose first lines hold just so many numbers."""

    def recognises(source: Source) -> bool:
        top = source.lines[: len(widths)]
        return [len(line.text.split()) for line in top if _NUMBERS.fullmatch(line.text)] == list(widths) and (
            "," not in top[0].text.split()[0]
        )

    return recognises


def _read_classic(source: Source) -> list[Document]:
    lines = _Lines(source)
    count, capacity = lines.numbers("item count", "capacity")
    document = {**lines.items(count, ("profit", "weight")), "capacity": capacity}
    if lines.left == 1 and len(lines.peek()) == count and set(lines.peek()) <= {"0", "1"}:
        lines.take("a solution")
    return lines.finish(document)


def _read_kplib(source: Source) -> list[Document]:
    lines = _Lines(source)
    (count,), (capacity,) = lines.numbers("item count"), lines.numbers("capacity")
    return lines.finish({**lines.items(count, ("profit", "weight")), "capacity": capacity})


def _read_jooken(source: Source) -> list[Document]:
    lines = _Lines(source)
    items = lines.items(lines.numbers("item count")[0], ("id", "profit", "weight"))
    return lines.finish({**items, "capacity": lines.numbers("capacity")[0]})


def _pisinger_fields(text: str) -> list[str]:
    return [field for field in _PISINGER_SEPARATORS.split(text.replace('"', "")) if field.strip("-")]


def _is_pisinger(source: Source) -> bool:
    openings = [fields[0].lower() for line in source.lines[:20] if (fields := _pisinger_fields(line.text))]
    return openings[1:3] == ["n", "c"]


def _read_pisinger(source: Source) -> list[Document]:
    lines = _Lines(source, _pisinger_fields)
    documents = []
    while lines.left:
        _, name = lines.take("a name")
        stated: dict[str, Number] = {}
        while lines.left and lines.peek()[0].lower() in _PISINGER_KEYS:
            line, (key, *values) = lines.take("a key")
            if key.lower() in ("n", "c"):
                stated[key.lower()] = lines.number(line, key, " ".join(values))
        if len(stated) < 2:
            message = "expected an instance's name, then the lines 'n COUNT' and 'c CAPACITY'. Is an item count wrong?"
            raise source.fault(lines.lines[lines.taken - 1], message)
        items = lines.items(stated["n"], ("index", "profit", "weight", "choice"))
        documents.append({"name": " ".join(name), **items, "capacity": stated["c"]})
    return documents


BENCHMARK_FORMATS = {
    "pisinger": Format(_is_pisinger, _read_pisinger),
    "classic": Format(_opens_with(2), _read_classic),
    "kplib": Format(_opens_with(1, 1), _read_kplib),
    "jooken": Format(_opens_with(1, 3), _read_jooken),
}
