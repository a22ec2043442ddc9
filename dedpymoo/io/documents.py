"""Opening and saving a file of any format: JSON, or tables by name."""

import csv
import json
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dedpymoo.errors import InputError, unknown_name
from dedpymoo.io import limits
from dedpymoo.io.decoding import decode, read_bytes
from dedpymoo.io.delimited import split_text
from dedpymoo.io.files import atomic_write, check_writable
from dedpymoo.io.headings import heading
from dedpymoo.io.numbers import format_number
from dedpymoo.io.reporting import listed, quoted
from dedpymoo.io.tables import Row, Table
from dedpymoo.io.workbooks import Cells, read_workbook, write_workbook

FORMAT_VERSION = 1
SUFFIXES = (".csv", ".tsv", ".json", ".xlsx")

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_SHEET_NAMES = {
    "case": "case|info|about|settings",
    "units": "(units?|gens?|generators?|plants?)(data|table)?",
    "demand": "(hourly)?(demands?|loads?)(data|profile)?",
    "losses": "(loss(es)?|b|bloss)(matrix|coefficients|data)?",
    "schedule": "schedule|dispatch",
}
# A spreadsheet would run these as formulas. An apostrophe in front keeps them text.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@dataclass(frozen=True)
class Document:
    """A file's content: `tables` by the name of their sheet or section, or else `json`."""

    label: str
    tables: dict[str, Table]
    json: Any = None

    def find(self, role: str) -> Table | None:
        """The table whose name says that it holds `role`."""
        found = [n for n in self.tables if re.fullmatch(_SHEET_NAMES[role], heading(n).key)]
        if len(found) > 1:
            raise InputError(f"{self.label}: the sheets {listed(found)} all hold the {role}")
        return self.tables[found[0]] if found else None

    def table(self, role: str) -> Table:
        """The table named for `role`, or the only one that is not named for something else."""
        if table := self.find(role):
            return table
        if len(others := self.unnamed()) == 1:
            return others[0]
        sheets = listed(quoted(name) for name in self.tables if name)
        raise InputError(f"{self.label}: no sheet is named {role!r}. There are: {sheets}")

    def unnamed(self) -> list[Table]:
        known = "|".join(_SHEET_NAMES.values())
        return [t for n, t in self.tables.items() if not re.fullmatch(known, heading(n).key)]


def open_document(
    path: str | Path, *, encoding: str | None = None, decimal: str | None = None
) -> Document:
    """Read a file. Its content decides the format, not its name."""
    if decimal is not None and decimal not in _DECIMAL_MARKS:
        raise unknown_name("decimal mark", decimal, ("point", "comma"))
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise InputError(f"Unknown encoding {encoding!r}. Examples: cp1252, gbk") from None
    label, data, mark = str(path), read_bytes(path), _DECIMAL_MARKS.get(decimal or "")
    if data.startswith(b"PK\x03\x04"):
        sheets, separator, kind = read_workbook(data, label), "", "sheet"
    else:
        text = decode(data, label, encoding)
        if Path(path).suffix.lower() == ".json" or re.match(r'\s*\{\s*"', text):
            return Document(label, {}, _parse_json(text, label))
        rows, separator = split_text(text, label)
        sheets, kind = _sections(rows, label), "section"
    tables = {
        name: Table(f"{label}, {kind} {name}" if name else label, rows, separator, mark)
        for name, rows in sheets.items()
        if rows
    }
    if not tables:
        raise InputError(f"{label}: the file is empty")
    return Document(label, tables)


def _sections(rows: list[Row], label: str) -> dict[str, list[Row]]:
    """In a text file, a line such as [demand] starts what would be a sheet."""
    sections: dict[str, list[Row]] = {"": []}
    current = sections[""]
    for row in rows:
        first = row.cells[0]
        bracketed = first[:1] + first[-1:] == "[]" and len(row.filled) == 1
        if bracketed and first[1:-1].lower() in _SHEET_NAMES:
            if (name := first[1:-1].lower()) in sections:
                raise InputError(f"{label}, row {row.number}: a second {first} section")
            current = sections[name] = []
            continue
        for column, cell in enumerate(row.cells):
            if cell[:1] == "'" and _FORMULA.match(cell):
                row.cells[column] = cell[1:]
        current.append(row)
    return sections


def _parse_json(text: str, label: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if repeated := [key for key, n in Counter(key for key, _ in pairs).items() if n > 1]:
            raise InputError(f"{label}: the key {quoted(repeated[0])} stands twice")
        return dict(pairs)

    limits.check_table_size(label, cells=text.count(","))
    try:
        return json.loads(re.sub(r"(?m)^```\w*$", "", text), object_pairs_hook=unique)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        where = f"{label}, line {error.lineno}, column {error.colno}"
        near = quoted(error.doc[max(error.pos - 15, 0) : error.pos + 15].strip())
        raise InputError(f"{where}: not valid JSON. {error.msg}, near {near}") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{label}: the JSON is nested too deeply, or a number is too long"
        ) from None


def check_version(version: object, where: str) -> None:
    if version not in (None, FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(
            f"{where}: format version {quoted(version)} is unknown. "
            f"This release reads version {FORMAT_VERSION}"
        )


def check_output(path: str | Path) -> str:
    """Raise InputError unless a case or a schedule can be written to `path`. Gives its suffix."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"Cannot write {path}: the name must end in {', '.join(SUFFIXES)}")
    check_writable(path)
    return suffix


def save_tables(path: str | Path, tables: Mapping[str, Cells]) -> None:
    """Write a workbook, or a text file that has a section for each table if there are several."""
    suffix = check_output(path)
    with atomic_write(path) as temporary:
        if suffix == ".xlsx":
            write_workbook(temporary, tables)
            return
        with temporary.open("w", encoding="utf-8", errors="replace", newline="") as file:
            writer = csv.writer(
                file, delimiter="\t" if suffix == ".tsv" else ",", lineterminator="\n"
            )
            for number, (name, rows) in enumerate(tables.items()):
                if len(tables) > 1:
                    file.write("\n" * (number > 0) + f"[{name}]\n")
                writer.writerows(map(_as_text, row) for row in rows)
        if not (data := temporary.read_bytes()).isascii():
            temporary.write_bytes("\ufeff".encode() + data)  # or Excel takes it for a code page


def _as_text(value: str | float | None) -> str:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return "" if value is None else format_number(value)


def save_json(path: str | Path, content: dict[str, Any]) -> None:
    with atomic_write(path) as temporary:
        temporary.write_text(_layout(content) + "\n", encoding="utf-8", errors="backslashreplace")


def _layout(value: Any, indent: str = "") -> str:
    """JSON with a line for each key and for each row of a matrix."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{_layout(key)}: {_layout(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        lines = [inner + json.dumps(item, ensure_ascii=False, allow_nan=False) for item in value]
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
