"""The units table: a row, or a column, for each unit."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from dedpymoo.errors import InputError
from dedpymoo.io import limits
from dedpymoo.io.coefficients import cost_fields, valve_fields
from dedpymoo.io.headings import LETTER_SETS, VALVE_LETTERS, ZONE_KEY, Heading, heading
from dedpymoo.io.numbers import is_blank, is_number, plain, shifted
from dedpymoo.io.reporting import Problems, listed, notify, quoted
from dedpymoo.io.tables import HEADER_SEARCH, Row, Table, is_prose, is_word
from dedpymoo.io.zones import Zone, parse_zones
from dedpymoo.model import Fault, InvalidSystemError, System
from dedpymoo.model._types import Array
from dedpymoo.model.validation import OPTIONAL_FIELDS, REQUIRED_FIELDS, UNIT_FIELDS

_COSTS = ("cost_const", "cost_linear", "cost_quad")
_GROUP = re.compile(r"(\d{1,4}) ?(?:[-,&]|to|and) ?(\d{1,4})(?:, ?\d+)*")  # "1-3" or "1, 2"
_MORE_ZONES = re.compile(r"[\[(]\d[\d\s.,;()\[\]-]*[\])][,;]?|[\d.]+ ?- ?[\d.]+[,;]?")


def read_unit_table(
    table: Table,
    problems: Problems,
    *,
    cost_order: str | None = None,
    required: Collection[str] = REQUIRED_FIELDS,
    extra: Collection[str] = (),
) -> dict[str, Any]:
    """The keyword arguments of a System that the table gives. A bad cell is NaN, and a problem."""
    table, index = _find_header(table, extra)
    return _UnitReader(table, index, problems, extra).read(cost_order, required)


def unit_faults(fields: dict[str, Any]) -> tuple[Fault, ...]:
    """What a System would refuse in these units, apart from values that are missing."""
    given = {key: fields[key] for key in (*UNIT_FIELDS, "zones", "unit_names") if key in fields}
    count = len(next(iter(given.values()), [0]))
    absent = {field: np.full(count, np.nan) for field in REQUIRED_FIELDS if field not in given}
    given.update(absent)
    try:
        System(**given, demand_mw=0)
    except InvalidSystemError as error:
        return tuple(fault for fault in error.faults if not fault.cause.endswith("not nan"))
    return ()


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


class _UnitReader:
    def __init__(
        self, table: Table, index: int, problems: Problems, extra: Collection[str]
    ) -> None:
        self.table, self.problems, self.extra = table, problems, extra
        self.header = table.where(table.rows[index])
        self.headings, body = table.split_at(index)
        self.columns = self._find_columns()
        self.zone_columns = self._find_zone_columns(body)
        self.more_zones: dict[int, list[Row]] = {}  # by unit, the rows that go on with its zones
        self.rows = self._find_units(body)

    def read(self, cost_order: str | None, required: Collection[str]) -> dict[str, Any]:
        values = {key: self._numbers(key) for key in self.columns if key != "name"}
        self._name_the_letters(values, cost_order)
        if "ramp" in values:
            for field in ("ramp_up", "ramp_down"):
                if field not in values:
                    values[field], self.columns[field] = values["ramp"], self.columns["ramp"]
            del values["ramp"], self.columns["ramp"]
        fields: dict[str, Any] = {key: self._converted(key, v) for key, v in values.items()}
        if "name" in self.columns:
            fields["unit_names"] = [row.cell(self.columns["name"]) for row in self.rows]
        if self.zone_columns:
            fields["zones"] = [
                [zone for row in (first, *self.more_zones.get(i, ())) for zone in self._zones(row)]
                for i, first in enumerate(self.rows)
            ]

        self._check_measures()
        for row, name in zip(self.rows, fields.get("unit_names", ()), strict=False):
            if (group := _GROUP.fullmatch(plain(name))) and int(group[1]) < int(group[2]):
                notify(
                    f"{self.table.where(row)}: {quoted(name)} was read as one unit. "
                    "If it stands for several, give each a row."
                )
                break

        used = {*self.columns.values(), *(c for pair in self.zone_columns for c in pair)}
        self.table.report_unused(self.headings, self.rows, used)
        if missing := [field for field in required if field not in fields]:
            found = listed((quoted(h.text) for h in self.headings if h.text), 15)
            self.problems.add(
                self.header, f"no column for {listed(missing)}. The header has {found}"
            )
        if ("valve_amp" in fields) != ("valve_freq" in fields):
            self.problems.add(self.header, "valve points need both valve_amp and valve_freq")
        for fault in unit_faults(fields):
            self.problems.add(self._where(fault), fault.cause)
        return fields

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
        taken = any(field in columns for field in _COSTS)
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

    def _check_measures(self) -> None:
        """Beside limits in kW or GW, a column without a unit could be in those or in MW."""
        heads = {
            field: self.headings[column]
            for field, column in self.columns.items()
            if field in UNIT_FIELDS and field not in ("cost_const", "valve_amp")
        }
        for field in ("ramp_up", "ramp_down"):
            if field in heads and re.search("period|interval|step", heads[field].unit):
                notify(f"{self.table.label}: read {quoted(heads[field].text)} as MW per hour.")
        ends = [heads[field] for field in ("p_min", "p_max") if field in heads]
        every = [*heads.values(), *(self.headings[pair[0]] for pair in self.zone_columns)]
        bare = dict.fromkeys(quoted(head.text) for head in every if not head.watts)
        if bare and ends and all(head.watts not in (None, "mw") for head in ends):
            self.problems.add(
                self.header,
                "the limits are not in MW, so these need their units too, as in "
                f"b ($/kWh) or b ($/MWh): {listed(bare)}",
            )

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

    def _numbers(self, key: str) -> Array:
        column = self.columns[key]
        optional = key in (*OPTIONAL_FIELDS, *VALVE_LETTERS, "ramp")
        values = np.full(len(self.rows), np.nan)
        for i, row in enumerate(self.rows):
            cell = row.cell(column)
            unlimited = key.startswith("ramp") and plain(cell).lower() in ("inf", "infinity", "∞")
            if not (unlimited or (optional and is_blank(cell))):
                values[i] = self.table.number(
                    row, column, self.headings[column].text, self.problems
                )
        return values

    def _name_the_letters(self, values: dict[str, Array], cost_order: str | None) -> None:
        """Give each lettered column its field, and say what was decided."""

        def described(letters: Collection[str]) -> tuple[list[Heading], list[Array]]:
            headings = [self.headings[self.columns[letter]] for letter in letters]
            return headings, [self._converted(letter, values[letter]) for letter in letters]

        def rename(letters: Collection[str], fields: Collection[str]) -> str:
            for letter, field in zip(letters, fields, strict=True):
                values[field], self.columns[field] = values.pop(letter), self.columns.pop(letter)
            return ", ".join(f"{a} as {_TERMS[f]}" for a, f in zip(letters, fields, strict=True))

        said = []
        for letters in LETTER_SETS:
            if letters[0] in values:
                p_max = values.get("p_max", np.full(len(self.rows), 100.0))
                try:
                    fields, reason = cost_fields(*described(letters), p_max, cost_order)
                    said.append(f"{rename(letters, fields)} ({reason})")
                except ValueError as cause:
                    self.problems.add(self.header, cause)
                    rename(letters, _COSTS)
        valves = [letter for letter in VALVE_LETTERS if letter in values]
        if len(valves) == 2:
            said.append(rename(valves, valve_fields(*described(valves))))
        elif valves:
            lack = f"valve points need two columns, not {listed(valves)}"
            self.problems.add(self.header, f"{lack}. Name them valve_amp and valve_freq")
        if said:
            notify(f"{self.table.label}: read {'; '.join(said)}.")

    def _converted(self, field: str, values: Array) -> Array:
        """From the unit in the header to the field's own. A letter gets its printed factor only."""
        head = self.headings[self.columns[field]]
        try:
            exponent, factor = head.conversion(field if field in UNIT_FIELDS else "cost_const")
        except ValueError as cause:
            if field in UNIT_FIELDS:
                self.problems.add(f"{self.header}, {quoted(head.text)}", cause)
            return values
        if (exponent, factor) != (0, 1) and field in UNIT_FIELDS:
            scale = shifted(factor, exponent)
            notify(f"{self.table.label}: multiplied {field} by {scale:g}, as its header says.")
        return np.array([shifted(value, exponent) for value in values.tolist()]) * factor

    def _zones(self, row: Row) -> list[Zone]:
        zones: list[Zone] = []
        for columns in self.zone_columns:
            head, cells = self.headings[columns[0]], [row.cell(column) for column in columns]
            try:
                if len(cells) == 1:
                    found = parse_zones(cells[0], self.table.notation)
                elif all(map(is_blank, cells)) or cells == ["0", "0"]:
                    continue
                elif any(map(is_blank, cells)):
                    raise ValueError("the zone needs both its low and its high end")
                else:
                    found = [
                        (self.table.notation.read(cells[0]), self.table.notation.read(cells[1]))
                    ]
                exponent, _ = head.conversion("zones")
                zones += [(shifted(low, exponent), shifted(high, exponent)) for low, high in found]
            except ValueError as cause:
                self.problems.add(self.table.where(row, columns[0], head.text), cause)
        return zones

    def _where(self, fault: Fault) -> str:
        if fault.field == "zones":
            column = self.zone_columns[0][0]
        else:
            column = self.columns["name" if fault.field == "unit_names" else fault.field]
        return self.table.where(self.rows[fault.index or 0], column, self.headings[column].text)


_TERMS = {
    "cost_quad": "the quadratic term",
    "cost_linear": "the linear term",
    "cost_const": "the constant",
    "valve_amp": "the valve amplitude",
    "valve_freq": "the valve frequency",
}
