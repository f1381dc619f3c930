"""Files in which each line holds a few numbers."""

import re
from collections.abc import Callable

from satchel.inputs.errors import InputError
from satchel.inputs.numbers import Notation, Vetting
from satchel.inputs.source import Line, Source

_NUMBERS = re.compile(r"[-+.\d][-+.\deE]*+(\s+[-+.,\d][-+.,\deE]*+)*+")


def opens_with(*widths: int) -> Callable[[Source], bool]:
    """A test for files whose first lines hold just so many numbers."""

    def recognises(source: Source) -> bool:
        top = source.lines[: len(widths)]
        return [len(line.text.split()) for line in top if _NUMBERS.fullmatch(line.text)] == list(widths)

    return recognises


class Lines:
    """Takes a file's lines in turn, and names the line in any fault. Lines that `split` finds empty do not count."""

    def __init__(self, source: Source, vet: Vetting, split: Callable[[str], list[str]] = str.split) -> None:
        self.source, self.vet, self.split = source, vet, split
        self.lines = [line for line in source.lines if split(line.text)]
        self.taken = 0
        self.notation = Notation(field for line in self.lines for field in split(line.text))

    @property
    def left(self) -> int:
        return len(self.lines) - self.taken

    def peek(self) -> list[str]:
        return self.split(self.lines[self.taken].text) if self.left else []

    def take(self, wanted: str) -> list[str]:
        if not self.left:
            raise InputError(f"{self.source.path} ends where {wanted} should follow.")
        fields = self.peek()
        self.taken += 1
        return fields

    def fault(self, message: str) -> InputError:
        """About the line last taken."""
        return self.source.fault(self.last, message)

    @property
    def last(self) -> Line:
        return self.lines[self.taken - 1]

    def numbers(self, *names: str) -> list[int | float]:
        fields = self.take(f"a line of {', '.join(names)}")
        if len(fields) != len(names):
            raise self.fault(f"expected {', '.join(names)}, but found '{self.last.text:.60}'.")
        return [self.number(name, field) for name, field in zip(names, fields, strict=True)]

    def number(self, name: str, field: str) -> int | float:
        try:
            return self.vet(self.notation.number(field))
        except ValueError as error:
            raise self.fault(f"the {name} is '{field:.40}': {error}.") from None

    def whole(self, name: str, number: float, least: int, most: int) -> int:
        if not isinstance(number, int) or not least <= number <= most:
            raise self.fault(f"the {name} is {number}, not a whole number from {least:,} up to {most:,}.")
        return number

    def expect(self, count: int, things: str) -> None:
        """Fail before anything is allocated if there are fewer lines than the file announces."""
        if count > self.left:
            raise InputError(f"{self.source.path} announces {count:,} {things}, but only {self.left:,} lines follow.")

    def finish(self, count: int, things: str) -> None:
        if self.left:
            self.taken += 1
            raise self.fault(f"the file goes on after its {count:,} {things}. Is their count right?")
