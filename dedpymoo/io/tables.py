"""A grid of cells that remembers where each one stood in its file."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

from dedpymoo.errors import InputError
from dedpymoo.io import limits
from dedpymoo.io.headings import Heading, heading, is_unit
from dedpymoo.io.numbers import Notation, Range, is_blank, is_number
from dedpymoo.io.reporting import Problems, listed, notify, quoted

HEADER_SEARCH = 100  # how far down, or to the right, a header is looked for

_FAILED = re.compile(r"#[A-Z/\d]+[!?]?|=.*|[+-]?(?i:nan|inf|infinity)")


@dataclass(frozen=True, slots=True)
class Row:
    """`number` counts from 1. `shift` is the column at which a folded table's block starts."""

    number: int
    cells: list[str]
    shift: int = 0

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Table:
    """The rows of a file or a sheet that are not empty.

    Attributes:
        label: The file, and the sheet if there is one.
        separator: What stood between the cells. "" in a workbook.
        decimal: The decimal mark, if the user gave it.
        lines: In a table that was turned, the row of the file that each column came from.
    """

    label: str
    rows: list[Row]
    separator: str = ""
    decimal: str | None = None
    lines: Sequence[int] | None = None

    @cached_property
    def notation(self) -> Notation:
        return Notation(self.label, self._cells, self.separator, self.decimal)

    def _cells(self) -> Iterator[str]:
        return (cell for row in self.rows for cell in row.cells)

    def where(self, row: Row, column: int | None = None, name: str = "") -> str:
        """The place of a cell, or of a whole row, as the user sees the file."""
        if column is None:
            return f"{self.label}, {'row' if self.lines is None else 'column'} {row.number}"
        down, across = row.number, row.shift + column + 1
        if self.lines is not None:
            down, across = self.lines[min(across, len(self.lines)) - 1], row.number
        return f"{self.label}, row {down}, column {across}" + (f" ({name})" if name else "")

    def number(
        self, row: Row, column: int, name: str, problems: Problems, expected: Range | None = None
    ) -> float:
        """The number in a cell. If there is none, NaN, and `problems` gets the cause."""
        try:
            return self.notation.read(row.cell(column), expected)
        except ValueError as cause:
            problems.add(self.where(row, column, name), cause)
            return float("nan")

    def turned(self) -> "Table":
        """Rows for columns. Titles and notes, which fill one cell of a row, are left out."""
        rows = [row for row in self.rows if len(row.filled) > 1]
        width = max((len(row.cells) for row in rows), default=0)
        limits.check_table_size(self.label, cells=width * len(rows))
        columns = zip_longest(*(row.cells for row in rows), fillvalue="")
        turned = [Row(i, list(cells)) for i, cells in enumerate(columns, 1) if any(cells)]
        return replace(self, rows=turned, lines=[row.number for row in rows])

    def split_at(self, index: int) -> tuple[list[Heading], list[Row]]:
        """The headings in row `index`, and the rows below them.

        A row of units under the header joins it, a repeat of the header is left out, and blocks
        that are printed side by side are stacked.
        """
        header, body = self.rows[index], self.rows[index + 1 :]
        names = list(header.cells)
        while names and not names[-1]:
            names.pop()
        headings = [heading(name) for name in names]
        if body and _is_units_row(body[0]):
            units = body.pop(0)
            headings = [
                replace(head, unit=f"{head.unit} {heading(f'({units.cell(c)})').unit}".strip())
                for c, head in enumerate(headings)
            ]
        return self._unfolded(header, headings, [r for r in body if r.cells != header.cells])

    def _unfolded(
        self, header: Row, headings: list[Heading], rows: list[Row]
    ) -> tuple[list[Heading], list[Row]]:
        named = [column for column, head in enumerate(headings) if head.key]
        keys = [headings[column].key for column in named]
        size = keys.index(keys[0], 1) if keys and keys[0] in keys[1:] else 0
        if size < 2 or keys[size : 2 * size] != keys[: min(size, len(keys) - size)]:
            return headings, rows
        starts = [named[i] for i in range(0, len(keys), size) if keys[i : i + size] == keys[:size]]
        rest = named[size * len(starts) :]
        if any(headings[column].key in keys[:size] for column in rest):
            raise InputError(
                f"{self.where(header, rest[0])}: this block of the table is incomplete"
            )
        if rest:
            self.report_unused(headings, rows, set(range(rest[0])))
        blocks = [
            Row(row.number, row.cells[start:end], start)
            for start, end in zip(starts, [*starts[1:], rest[0] if rest else None], strict=True)
            for row in rows
        ]
        return headings[starts[0] : starts[1]], [row for row in blocks if row.filled]

    def check_width(self, row: Row, width: int, problems: Problems) -> None:
        """Numbers past the last heading mean that the row's cells have slipped."""
        for column in range(width, len(row.cells)):
            if is_number(row.cells[column]):
                hint = ". Put a value that holds a comma in quotes" * (self.separator == ",")
                problems.add(self.where(row, column), f"more values than the header names{hint}")
                return

    def report_unused(self, headings: list[Heading], rows: list[Row], used: set[int]) -> None:
        """Name every column that holds something and was not read."""
        width = max([len(headings), *(len(row.cells) for row in rows)])
        kind = "column" if self.lines is None else "row"
        unused = [
            quoted(headings[c].text) if c < len(headings) and headings[c].text else "(no name)"
            for c in range(width)
            if c not in used and any(row.cell(c) for row in rows)
        ]
        if unused:
            kind += "s" * (len(unused) > 1)
            notify(f"{self.label}: {kind} not understood, and not used: {listed(unused, 30)}.")

    def report_skipped(self, rows: list[Row]) -> None:
        if rows:
            kind = ("row" if self.lines is None else "column") + "s" * (len(rows) > 1)
            shown = listed(f"{row.number} ({quoted(row.filled[0])})" for row in rows)
            notify(f"{self.label}: not read as data: {kind} {shown}.")


def is_prose(cells: list[str]) -> bool:
    """Whether cells that should hold numbers hold more words than numbers."""
    numbers = sum(map(is_number, cells))
    return sum(map(is_word, cells)) > numbers if numbers else any(map(is_word, cells))


def is_total(row: Row) -> bool:
    """Whether a row is labelled as totals, or as the total of something."""
    label = heading(row.filled[0])
    return label.period_field == "total" or label.key.startswith(("total", "sumof"))


def is_word(cell: str) -> bool:
    """Whether a cell is text, rather than a number, a gap, or a number that went wrong."""
    if is_number(cell) or is_blank(cell) or _FAILED.fullmatch(cell):
        return False
    return any(map(str.isalpha, cell))


def _is_units_row(row: Row) -> bool:
    cells = [cell for cell in row.cells if not is_blank(cell)]
    if not cells:
        return len(row.filled) > 1
    return not any(map(is_number, cells)) and 2 * sum(map(is_unit, cells)) >= len(cells)
