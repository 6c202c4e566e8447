"""What a user says about a text file whose layout is ambiguous."""

from dataclasses import dataclass

from pulsegate_models.errors import InputError

from .cells import ONE_COLUMN

_NAMED = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": ONE_COLUMN}


@dataclass(frozen=True)
class Hints:
    separator: str | None = None
    skip: int = 0
    time_column: str | None = None

    @classmethod
    def of(cls, separator: str | None, skip: int | None, time_column: str | int | None) -> "Hints":
        if separator is not None:
            given, separator = separator, _NAMED.get(separator.casefold(), separator)
            if len(separator) != 1 or separator.isalnum() or separator in '\r\n"+-.':
                raise InputError(
                    f"--separator takes one mark such as ;, or tab, space or none, not {given!r}"
                )
        if skip is not None and skip < 0:
            raise InputError(f"--skip takes a number of lines, 0 or more, not {skip}")
        return cls(separator, skip or 0, None if time_column is None else str(time_column).strip())
