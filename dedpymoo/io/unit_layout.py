"""Where a units table has its header, the column of each field, and the row of each unit."""

import re
from collections.abc import Collection
from dataclasses import replace

from dedpymoo.errors import InputError
from dedpymoo.io import limits
from dedpymoo.io.headings import LETTER_SETS, VALVE_LETTERS, ZONE_KEY, heading
from dedpymoo.io.numbers import is_number, plain
from dedpymoo.io.reporting import Problems, notify, quoted
from dedpymoo.io.tables import HEADER_SEARCH, Row, Table, is_prose, is_word
from dedpymoo.model.validation import REQUIRED_FIELDS

COSTS = ("cost_const", "cost_linear", "cost_quad")
_MORE_ZONES = re.compile(r"[\[(]\d[\d\s.,;()\[\]-]*[\])][,;]?|[\d.]+ ?- ?[\d.]+[,;]?")


class UnitLayout:
    """`extra` names further columns to look for, beside the fields of a unit."""

    def __init__(self, table: Table, problems: Problems, extra: Collection[str]) -> None:
        table, index = _find_header(table, extra)
        self.table, self.problems, self.extra = table, problems, extra
        self.header = table.where(table.rows[index])
        self.headings, body = table.split_at(index)
        self.columns = self._find_columns()
        self.zone_columns = self._find_zone_columns(body)
        self.more_zones: dict[int, list[Row]] = {}  # by unit, the rows that go on with its zones
        self.rows = self._find_units(body)

    def _find_columns(self) -> dict[str, int]:
        """The column of each field or letter."""
        columns: dict[str, int] = {}
        for column, head in enumerate(self.headings):
            key = head.key if head.key in self.extra else head.unit_field or head.letter
            if key == "name" and key in columns:  # "No." beside "Name": the name is the better one
                columns[key] = column if "name" in head.key else columns[key]
            elif key in columns:
                both = f"{quoted(self.headings[columns[key]].text)} and {quoted(head.text)}"
                self.problems.add(self.header, f"the columns {both} both give {key}")
            elif key:
                columns[key] = column
        if "name" not in columns and not self.headings[0].key:
            columns["name"] = 0
        # Letters that are not the costs, such as emission coefficients, are left unread.
        taken = any(field in columns for field in COSTS)
        for letters in LETTER_SETS:
            if taken or not all(letter in columns for letter in letters):
                columns = {key: c for key, c in columns.items() if key not in letters}
            else:
                taken = True
        if "valve_amp" in columns or "valve_freq" in columns:
            columns = {key: c for key, c in columns.items() if key not in VALVE_LETTERS}
        return columns

    def _find_zone_columns(self, body: list[Row]) -> list[tuple[int, ...]]:
        """Each column that lists zones, and each pair of columns that holds one zone."""
        found: list[tuple[int, ...]] = []
        lows, highs = [], []
        for column, head in enumerate(self.headings):
            if match := ZONE_KEY.fullmatch(head.key):
                beside = self.headings[column + 1].key if column + 1 < len(self.headings) else ""
                number = match["n"] or match["m"]
                if match["low"]:
                    lows.append((number, column))
                elif match["high"]:
                    highs.append((number, column))
                elif not beside and any(is_number(row.cell(column + 1)) for row in body):
                    found.append((column, column + 1))  # one heading over two columns
                else:
                    found.append((column,))
        if sorted(n for n, _ in lows) != sorted(n for n, _ in highs):
            self.problems.add(self.header, "each zone needs a low column and a high column")
            return found
        return found + [(a, b) for (_, a), (_, b) in zip(sorted(lows), sorted(highs), strict=True)]

    def _find_units(self, body: list[Row]) -> list[Row]:
        """The rows that are units. Notes and totals are skipped."""
        limits.check_size(self.table.label, units=len(body), slack=HEADER_SEARCH)
        numeric = [column for key, column in self.columns.items() if key != "name"]
        rows, skipped = list[Row](), list[Row]()
        for row in body:
            if rows and self._continues_zones(row):
                self.more_zones.setdefault(len(rows) - 1, []).append(self._under_zones(row))
            else:
                (skipped if self._is_note(row, numeric) else rows).append(row)
        if len(rows) > 1 and heading(rows[-1].filled[0]).period_field == "total":
            skipped.append(rows.pop())
        if not rows:
            raise InputError(f"{self.header}: there are no units under this header")
        limits.check_size(self.table.label, units=len(rows))
        self.table.report_skipped(skipped)
        return [self._checked(row) for row in rows]

    def _continues_zones(self, row: Row) -> bool:
        """Whether a row holds nothing but further zones of the unit above, as papers print them."""
        columns = {column for pair in self.zone_columns for column in pair}
        moved = self._under_zones(row)
        return bool(columns) and all(
            column in columns and not is_word(cell)
            for column, cell in enumerate(moved.cells)
            if cell
        )

    def _under_zones(self, row: Row) -> Row:
        """Pasted text loses the empty cells before a zone that stands alone on its line."""
        single = [pair[0] for pair in self.zone_columns if len(pair) == 1]
        text = " ".join(row.filled)
        if single and _MORE_ZONES.fullmatch(plain(text)):
            return replace(row, cells=[""] * single[0] + [text])
        return row

    def _is_note(self, row: Row, numeric: list[int]) -> bool:
        """In doubt a row is a unit: it then gets an error, where a note would be skipped."""
        cells, first = [row.cell(column) for column in numeric], row.filled[0]
        if not any(cells):
            return not re.fullmatch(r"\w+[ -]?\d+", first)  # a name such as G4
        if (":" in first or len(first.split()) > 2) and sum(map(is_number, cells)) < 2:
            return True
        sparse = 2 * sum(map(bool, cells)) <= len(cells)
        return is_prose(cells) and (sparse or self.table.separator == " ")

    def _checked(self, row: Row) -> Row:
        """A row with as many cells as the header, or a problem."""
        width = max([len(self.headings), *(pair[-1] + 1 for pair in self.zone_columns)])
        if (width - 1,) in self.zone_columns and len(row.cells) > width:
            zones = " ".join(row.cells[width - 1 :])  # cut where a separator stood between them
            return replace(row, cells=[*row.cells[: width - 1], zones])
        self.table.check_width(row, width, self.problems)
        needed = max(self.columns.values(), default=0) + 1
        if len(row.cells) < needed and self.table.separator == " ":
            cause = f"{len(row.cells)} values under {width} headings. Write - where a unit has none"
            self.problems.add(self.table.where(row), cause)
        elif len(row.cells) < needed and self.table.separator in (",", ";"):
            notify(f"{self.table.where(row)} is short: its last cells were read as empty.")
        return row


def _find_header(table: Table, extra: Collection[str]) -> tuple[Table, int]:
    """The row that names the most fields, in the table as it is or turned on its side."""

    def score(cells: list[str]) -> int:
        headings = [heading(cell) for cell in cells[:HEADER_SEARCH] if cell]
        return len({h.key for h in headings if h.describes_units or h.key in extra})

    def best(rows: list[Row]) -> tuple[int, int]:
        return max(
            ((score(r.cells), -i) for i, r in enumerate(rows[:HEADER_SEARCH])), default=(0, 0)
        )

    count, index = best(table.rows)
    top = table.rows[:HEADER_SEARCH]
    if max(score([row.cell(column) for row in top]) for column in range(3)) > count:
        table = table.turned()
        count, index = best(table.rows)
    if count < 2:
        raise InputError(
            f"{table.label}: found no units table. It needs a header row such as: "
            f"name, {', '.join(REQUIRED_FIELDS)}"
        )
    return _with_group_names(table, -index), -index


def _with_group_names(table: Table, index: int) -> Table:
    """Join a header of two rows, such as "Zone 1" above "min" and "max"."""
    if not index or len(table.rows[index - 1].filled) < 2:
        return table
    above, header = table.rows[index - 1], table.rows[index]
    names, group = [], ""
    for column in range(max(len(above.cells), len(header.cells))):
        group, name = above.cell(column) or group, header.cell(column)
        outer, inner = heading(group), heading(name)
        if not name and heading(above.cell(column)).describes_units:
            name = group
        elif name and heading(outer.key + inner.key).describes_units:
            unit = inner.unit or outer.unit
            name = f"{outer.key} {inner.key}" + (f" ({unit})" if unit else "")
        names.append(name)
    rows = list(table.rows)
    rows[index] = replace(header, cells=names)
    return replace(table, rows=rows)
