"""Tables in text files: finding the separator, the decimal mark and the header, and reading the numbers."""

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
from explorer.data.text import blocks
from explorer.errors import InputError
from explorer.limits import MAX_TEXT_BYTES
from explorer.physics.times import gps_from_utc

_COMMENT = ("#", "%", "//", "!")
_SNIFFED_LINES = 400
_NUMBER = re.compile(r"[-+−]?(?:(?:\d[\d.,' \u00a0\u202f]*|[.,]\d+)(?:[ed][-+−]?\d+|-\d{3})?|nan|inf(?:inity)?)", re.I)
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[T ]\d\d?:\d\d.*|\d\d?[./-]\d\d?[./-]\d{2,4}\b.*|\d{4}-\d\d-\d\d")
_ONE_DECIMAL_COMMA = re.compile(r"[-+]?\d,\d+[ed][-+]?\d+|0", re.I)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[.,' \u00a0\u202f]\d{3})+")
_MISSING = ("", "na", "n/a", "null", "none", "#n/a")


def _is_comment(line: str) -> bool:
    return line.lstrip(' \t"\ufeff').startswith(_COMMENT)


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _DATE.fullmatch(cell))


def _split(line: str, separator: str | None) -> list[str]:
    line = line.partition(" #")[0]
    if separator is None:
        cells = re.findall(r'"[^"]*"|\d{4}-\d\d-\d\d \d\d:\S+(?: UTC)?|\S+(?:\s*[(\[][^)\]]*[)\]])?', line)
        return [cell.strip('"') for cell in cells]
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        cells = [line]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_row(cells: list[str]) -> bool:
    return 2 * sum(map(_is_value, cells)) > sum(map(bool, cells))


def _separator(lines: list[str]) -> str | None:
    """The first separator that the last lines share. A comma comes last, as it may be the decimal mark."""
    tail = [line for line in lines if any(character.isdigit() for character in line)][-20:]
    for separator in ";\t|":
        if 2 * sum(separator in line.strip(" ") for line in tail) > len(tail) or (
            tail and separator in tail[-1].strip() and _is_row(_split(tail[-1], separator))
        ):
            return separator
    if not tail or "," not in tail[-1]:
        return None
    words = tail[-1].split()
    spaced = len(words) > 1 and all(
        "." not in word and word.count(",") <= 1 and word.strip(",") == word for word in words
    )
    single = len(tail) > 10 and all(_ONE_DECIMAL_COMMA.fullmatch(line.strip()) for line in tail)
    return None if spaced or single else ","


@dataclass(frozen=True)
class Table:
    """The layout of a table, from which its rows are read as often as needed."""

    path: Path
    limit: int
    separator: str | None
    """None for runs of white space."""
    decimal: str
    preamble: tuple[str, ...]
    """The lines above the first row."""
    header: tuple[str, ...]
    """Empty if no line names the columns."""
    columns: int

    @classmethod
    def open(cls, path: Path, limit: int = MAX_TEXT_BYTES) -> "Table":
        lines = [line for block, _ in islice(blocks(path, limit), 1) for line in block.split("\n")[:_SNIFFED_LINES]]
        separator = _separator([line for line in lines if not _is_comment(line)])
        split = [[] if _is_comment(line) else _split(line, separator) for line in lines]
        rows = [number for number, cells in enumerate(split) if _is_row(cells)]
        if not rows:
            raise InputError(f"{path.name} has no rows of numbers in its first {len(lines)} lines.")
        first = rows[0]
        numbers = [cell for number in rows for cell in split[number] if _NUMBER.fullmatch(cell)]
        commas = sum("," in cell and cell.rfind(",") > cell.rfind(".") and cell.count(",") == 1 for cell in numbers)
        decimal = (
            "," if commas > sum(cell.count(".") == 1 and cell.rfind(".") > cell.rfind(",") for cell in numbers) else "."
        )
        columns = max(len(split[number]) for number in rows[:3])
        header: tuple[str, ...] = ()
        for number in reversed(range(first)):
            text = lines[number].lstrip(' \t"#%/!' if _is_comment(lines[number]) else " ")
            for names in (_split(text, separator), _split(text, None), _split(text, ",")):
                named = len(names) == columns or (len(names) > columns > 2 and separator and split[number])
                if named and not header and not any(map(_is_value, names)):
                    header, columns = tuple(names), len(names)
            if len(split[number]) == columns and _is_value(split[number][0]):
                first = number  # a damaged row, which must be reported and not taken for a title
        return cls(path, limit, separator, decimal, tuple(lines[:first]), header, columns)

    def error(self, line: int, text: str) -> InputError:
        return InputError(f"{self.path.name}, line {line}: {text}.")

    def _blocks(self) -> Iterator[tuple[int, str, float]]:
        line = len(self.preamble) + 1
        for index, (block, done) in enumerate(blocks(self.path, self.limit)):
            block = block if index else block.split("\n", len(self.preamble))[-1]
            yield line, block, done
            line += block.count("\n")

    def _rows(self, first: int, block: str) -> Iterator[tuple[int, list[str]]]:
        for line, text in enumerate(block.split("\n"), first):
            cells = [] if _is_comment(text) else _split(text, self.separator)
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
        if not _NUMBER.fullmatch(cell) or (cell.count(self.decimal) > 1 and _DATE.fullmatch(cell)):
            return self._date(cell, line)
        text = re.sub(r"(?<=\d)(?=-\d{3}$)", "e", cell.lower().replace("−", "-").replace("d", "e"))
        whole, mark, rest = text.partition(self.decimal)
        if _GROUPED.fullmatch(whole):
            digits = re.sub(r"[^-\d]", "", whole)
            if not mark and len(digits.lstrip("-")) <= 6 and whole[-4] in ".,":
                raise self.error(line, f"{cell!r} may have a decimal mark or a thousands separator. Write it without")
            whole = digits
        try:
            return float(f"{whole}.{rest}" if mark else whole)
        except ValueError:
            raise self.error(line, f"{cell!r:.40} is not a number with {self.decimal!r} as decimal mark") from None

    def _date(self, cell: str, line: int) -> float:
        if not _DATE.fullmatch(cell):
            raise self.error(line, f"{cell!r:.40} is not a number")
        try:
            text = cell.replace("/", "-").replace(",", ".").removesuffix("UTC").strip()
            return gps_from_utc(datetime.fromisoformat(text))
        except ValueError:
            raise self.error(line, f"the date {cell!r:.40} is unclear. Write it as 2015-09-14 09:50:45.4") from None

    def numbers(self, progress: Callable[[float], None] | None = None) -> Iterator[Real]:
        """The table as arrays (rows, columns), a few megabytes at a time."""
        plain = str.maketrans({"d": "e", "D": "e", '"': None} | ({",": ".", ".": "?"} if self.decimal == "," else {}))
        for first, block, done in self._blocks():
            try:
                if not block.strip() or (self.separator == "," and '"' in block):
                    raise ValueError
                values = np.loadtxt(
                    io.StringIO(block.translate(plain)), delimiter=self.separator, ndmin=2, comments=None
                )
                values.reshape(len(values), self.columns)
            except ValueError:  # the slow way mends what it can, and names the line of what it cannot
                rows = [[self.number(cell, line) for cell in cells] for line, cells in self._rows(first, block)]
                values = np.array(rows).reshape(-1, self.columns)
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
