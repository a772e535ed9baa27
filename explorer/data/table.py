"""Tables in text files: reading their cells and numbers, and writing CSV."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path

import numpy as np

from explorer.arrays import Real
from explorer.data.table_layout import DATE, NUMBER, Layout, find_layout, is_comment, split
from explorer.data.text import blocks
from explorer.errors import InputError
from explorer.limits import MAX_TEXT_BYTES
from explorer.physics.times import gps_from_utc

_SNIFFED_LINES = 400
"""From which the layout is told. No preamble is that long."""
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[.,' \u00a0\u202f]\d{3})+")
"""A whole number with separators between its thousands."""
_MISSING = ("", "na", "n/a", "null", "none", "#n/a")


@dataclass(frozen=True)
class Table(Layout):
    """A file with a known layout, whose rows are read as often as needed."""

    path: Path
    limit: int

    @classmethod
    def open(cls, path: Path, limit: int = MAX_TEXT_BYTES) -> "Table":
        """Find the layout of a file of at most ``limit`` bytes, once decompressed."""
        lines = [line for block, _ in islice(blocks(path, limit), 1) for line in block.split("\n")[:_SNIFFED_LINES]]
        if (layout := find_layout(lines)) is None:
            raise InputError(f"{path.name} has no rows of numbers in its first {len(lines)} lines.")
        return cls(**vars(layout), path=path, limit=limit)

    @property
    def numeric_header(self) -> tuple[str, ...]:
        """The names of the columns that ``numbers`` gives."""
        return tuple(self.header[n] for n in self.numeric) if self.header else ()

    def check_times(self, name: str) -> None:
        """Refuse plain numbers in a column that is named for dates, as they would pass for GPS times."""
        if re.search(r"(?<![a-z])(utc|date|unix)(?![a-z])", name, re.I) and "gps" not in name.lower():
            line, cells = next(self.rows())
            if not DATE.fullmatch(cell := cells[self.header.index(name)]):
                raise self.error(
                    line,
                    f"the column {name!r:.40} needs a date such as 2015-09-14 09:50:45.4, not {cell!r:.40}. "
                    "If it holds GPS seconds, name it gps",
                )

    def error(self, line: int, text: str) -> InputError:
        """An error that names the file and the line."""
        return InputError(f"{self.path.name}, line {line}: {text}.")

    def _blocks(self) -> Iterator[tuple[int, str, float]]:
        """Runs of lines below the preamble, each with its first line's number and the fraction of the file read."""
        line = len(self.preamble) + 1
        for index, (block, done) in enumerate(blocks(self.path, self.limit)):
            block = block if index else block.split("\n", len(self.preamble))[-1]
            yield line, block, done
            line += block.count("\n")

    def _rows(self, first: int, block: str) -> Iterator[tuple[int, list[str]]]:
        for line, text in enumerate(block.split("\n"), first):
            cells = [] if is_comment(text) else split(text, self.separator)
            if len(cells) > self.columns or (0 < len(cells) < self.columns and self.separator is None):
                raise self.error(line, f"{len(cells)} values where the table has {self.columns}: {text.strip()!r:.60}")
            if cells and tuple(cells) != self.header:
                yield line, cells + [""] * (self.columns - len(cells))

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells."""
        for first, block, _ in self._blocks():
            yield from self._rows(first, block)

    def number(self, cell: str, line: int) -> float:
        """The value of a cell. A UTC date gives its GPS time, and an empty cell NaN."""
        if cell.lower() in _MISSING:
            return np.nan
        if not NUMBER.fullmatch(cell) or (cell.count(self.decimal) > 1 and DATE.fullmatch(cell)):
            return self._date(cell, line)
        text = cell.lower().replace("−", "-").replace("d", "e")
        text = re.sub(r"(?<=\d)(?=-\d{3}$)", "e", text)  # Fortran writes 1.5e-100 as 1.5-100
        whole, mark, rest = text.partition(self.decimal)
        if _GROUPED.fullmatch(whole):
            digits = re.sub(r"[^-\d]", "", whole)
            one_separator = len(digits.lstrip("-")) <= len("999999")
            if not mark and one_separator and whole[-4] in ".,":
                raise self.error(line, f"{cell!r} may have a decimal mark or a thousands separator. Write it without")
            whole = digits
        try:
            return float(f"{whole}.{rest}" if mark else whole)
        except ValueError:
            raise self.error(line, f"{cell!r:.40} is not a number with {self.decimal!r} as decimal mark") from None

    def _date(self, cell: str, line: int) -> float:
        if not DATE.fullmatch(cell):
            raise self.error(line, f"{cell!r:.40} is not a number")
        try:
            text = cell.replace("/", "-").replace(",", ".").removesuffix("UTC").strip()
            return gps_from_utc(datetime.fromisoformat(text))
        except ValueError:
            raise self.error(line, f"the date {cell!r:.40} is unclear. Write it as 2015-09-14 09:50:45.4") from None

    def numbers(self, progress: Callable[[float], None] | None = None) -> Iterator[Real]:
        """The numeric columns as arrays (rows, columns), a few megabytes at a time."""
        # NumPy parses a tidy block quickly. A point among decimal commas is made to fail there.
        plain = str.maketrans({"d": "e", "D": "e", '"': None} | ({",": ".", ".": "?"} if self.decimal == "," else {}))
        remarks: dict[int | str, Callable[[str], float]] = {
            n: lambda _: 0.0 for n in range(self.columns) if n not in self.numeric
        }
        for first, block, done in self._blocks():
            try:
                if not block.strip() or ((remarks or self.separator == ",") and '"' in block):
                    raise ValueError
                values = np.loadtxt(
                    io.StringIO(block.translate(plain)),
                    delimiter=self.separator,
                    ndmin=2,
                    comments=None,
                    converters=remarks,
                )
                values = values.reshape(len(values), self.columns).take(self.numeric, axis=1)
            except ValueError:  # the slow way mends what it can, and names the line of what it cannot
                rows = [[self.number(cells[n], line) for n in self.numeric] for line, cells in self._rows(first, block)]
                values = np.array(rows).reshape(-1, len(self.numeric))
            yield values
            if progress:
                progress(done)

    def line_of(self, row: int) -> int:
        """The line number of a row counted from zero, for messages."""
        return next(islice(self.rows(), row, None))[0]


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which text stays text: a cell that a spreadsheet would run as a formula gets a leading apostrophe."""

    def safe(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n")) else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(safe, row) for row in [header, *rows]])
    return text.getvalue()
