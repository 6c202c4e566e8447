"""The words that travel on a stream, described once for models, RTL and benches.

A stream with one field carries a plain int64 array. One with several carries a structured array of
int64 fields.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Words: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.floating]


@dataclass(frozen=True)
class Quantity:
    """What a setting stands for, as a driver takes it: a whole number from `low` to `high`."""

    name: str
    unit: str
    low: int
    high: int
    scale: int = 1
    """The setting is this times the quantity, or this over it if `inverse`."""
    inverse: bool = False


@dataclass(frozen=True)
class Field:
    """One integer of a word. `bits` counts the sign bit."""

    bits: int
    meaning: str
    signed: bool = False
    setting: int | None = None
    """For an input that seldom changes, its default. On a bus it is a register, and is not queued."""
    quantity: Quantity | None = None
    """For a setting that is scaled, or whose range is less than its bits hold."""
    interrupts: bool = False
    """For a flag of a tap. On a bus it has a bit in STATUS, which can raise the interrupt."""

    @property
    def low(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def high(self) -> int:
        return self.low + (1 << self.bits) - 1


def flag(meaning: str) -> Field:
    return Field(1, meaning)


class Layout(Mapping[str, Field]):
    """The named fields of a word, in order."""

    def __init__(self, **fields: Field) -> None:
        self._fields = fields

    def __getitem__(self, name: str) -> Field:
        return self._fields[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def words(self, **columns: ArrayLike) -> Words:
        """Build words from one array or constant for each field. Fields left out are 0."""
        if unknown := columns.keys() - self.keys():
            raise InputError(f"no field named {', '.join(sorted(unknown))}; there are {', '.join(self)}")
        arrays = np.broadcast_arrays(*(np.atleast_1d(columns.get(name, 0)) for name in self))
        return self.from_table(self._checked(arrays))

    def with_settings(self, words: Words) -> Words:
        """These words, with the default of each setting that they lack."""
        usual = {name: field.setting for name, field in self.items() if field.setting is not None}
        return self.words(**usual | {name: words[name] for name in words.dtype.names or ()})

    def from_table(self, table: Ints) -> Words:
        """View a table with one column for each field as words."""
        table = np.ascontiguousarray(table, dtype=np.int64).reshape(-1, len(self))
        if len(self) == 1:
            return table[:, 0]
        return table.view([(name, np.int64) for name in self])[:, 0]

    def table(self, words: ArrayLike) -> Ints:
        """One column for each field. Refuses a value that its field cannot hold."""
        array = np.atleast_1d(words)
        if array.ndim == 1 and len(self) == 1 and array.dtype.names is None:
            return self._checked([array])
        if array.ndim != 1 or not set(self) <= set(array.dtype.names or ()):
            raise InputError(f"expected a one-dimensional array with the fields {', '.join(self)}")
        return self._checked([array[name] for name in self])

    def columns(self, table: Ints, *names: str) -> Ints:
        """A table of these fields alone, in this order."""
        return table.take([list(self).index(name) for name in names], axis=1)

    def from_rows(self, rows: ArrayLike, *names: str) -> Words:
        """Words from rows that hold these fields, in this order."""
        table = np.asarray(rows, dtype=np.int64).reshape(-1, len(names))
        return self.words(**dict(zip(names, table.T, strict=True)))

    def column(self, table: Ints, name: str, otherwise: int) -> Ints:
        """A field's values in a table, or a constant for each row if there is no such field."""
        return table[:, list(self).index(name)].copy() if name in self else np.full(len(table), otherwise)

    def select(self, words: Words) -> Words:
        """These fields of words that have more."""
        return self.from_table(self.table(words))

    def _checked(self, columns: Any) -> Ints:
        table = np.empty((len(columns[0]), len(self)), dtype=np.int64)
        for position, ((name, field), column) in enumerate(zip(self.items(), columns, strict=True)):
            if column.size and column.dtype.kind not in "biu":
                raise InputError(f"{name} must hold integers, not {column.dtype}")
            if column.size and (column.min() < field.low or column.max() > field.high):
                index = int(np.argmax((column < field.low) | (column > field.high)))
                raise InputError(f"{name}[{index}] is {column[index]}, outside {field.low} to {field.high}")
            table[:, position] = column
        return table
