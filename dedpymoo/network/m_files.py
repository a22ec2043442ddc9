"""The data in a MATPOWER .m file. Plain assignments are read; any other statement is refused."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from dedpymoo.errors import InputError
from dedpymoo.io.reporting import quoted

_TOKENS = re.compile(
    r"""(?P<skipped> ^[ \t]*[%\#]\{[ \t]*\n (?s:.*?) ^[ \t]*[%\#]\}[ \t]*$
                   | ^[ \t]*[%\#].*\n | [%\#].* | \.\.\..*\n? )
      | (?P<text> (?<![\w\])}.']) '(?:[^'\n]|'')*' | "[^"\n]*" )
      | (?P<open> [\[{(] ) | (?P<close> [\]})] ) | (?P<end> [;,\n] )
      | (?: [^%\#'"\[\]{}();,\n.] | \.(?!\.\.) )+ | . """,
    re.MULTILINE | re.VERBOSE,
)
_ASSIGNMENT = re.compile(r"(\w+)((?:\.\w+)*)\s*=\s*(.*)", re.DOTALL)
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf|nan)", re.IGNORECASE)
_HARMLESS = re.compile(r"function\b.*|end|endfunction|return|define_constants|clc|clear( all)?")
# The loose variables of a version 1 case, whose columns are the same.
_VERSION_1 = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")
_READ = ("baseMVA", "bus", "gen", "branch", "gencost", "dcline")


def parse_m_file(text: str) -> dict[str, Any]:
    """The case's fields. Those that the case is not built from are left as text."""
    fields: dict[str, Any] = {}
    struct = None
    for line, statement in _statements(text):
        if _HARMLESS.fullmatch(statement):
            continue
        name, path, value = m.groups() if (m := _ASSIGNMENT.fullmatch(statement)) else ("", "", "")
        struct = struct or (name if path else None)
        if name != struct if path else name not in _VERSION_1:
            raise InputError(
                f"line {line}: {quoted(statement)} is MATLAB code, which is not run. Have "
                "MATPOWER write the numbers out: savecase('new.m', loadcase('old.m'))"
            )
        field = path[1:] or name
        if field in _READ:
            line += _breaks(statement[: len(statement) - len(value)])
            fields[field] = _matrix(value, field, line)
        else:
            fields[field.split(".")[0]] = value.strip("[]{} \t\n\v")
    return fields


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement without its comments, and the line it starts on.

    A line break that does not count, as after three dots, is kept as a vertical tab.
    """
    parts, depth, line = list[str](), 0, 1
    for token in _TOKENS.finditer(text + "\n"):
        kind, part = token.lastgroup, token.group()
        depth += (kind == "open") - (kind == "close")
        parts.append(" " + "\v" * part.count("\n") if kind == "skipped" else part)
        if kind == "end" and depth <= 0:
            whole = "".join(parts)
            if statement := whole[:-1].strip():
                yield line + _breaks(whole[: whole.index(statement)]), statement
            parts, line = [], line + _breaks(whole)
    if depth > 0:
        whole = "".join(parts)
        line += _breaks(whole[: len(whole) - len(whole.lstrip())])
        raise InputError(f"line {line}: a bracket is never closed. Is the file cut short?")


def _breaks(text: str) -> int:
    return text.count("\n") + text.count("\v")


def _matrix(value: str, field: str, line: int) -> np.ndarray:
    rows: list[list[float]] = []
    inside = value[1:-1] if value[:1] + value[-1:] == "[]" else value
    for part in re.split(r"(?<=[;\n])", inside):
        here = line + _breaks(part[: len(part) - len(part.lstrip())])
        line += _breaks(part)
        if cells := part.replace(",", " ").replace(";", " ").split():
            rows.append([_number(cell, field, here) for cell in cells])
            if len(rows[-1]) != len(rows[0]):
                raise InputError(
                    f"line {here}: this row of {field} has {len(rows[-1])} numbers, but the "
                    f"first has {len(rows[0])}"
                )
    return np.array(rows)


def _number(cell: str, field: str, line: int) -> float:
    top, slash, bottom = cell.partition("/")
    if slash and (divisor := _number(bottom, field, line)) and "/" not in bottom:
        return _number(top, field, line) / divisor
    if not _NUMBER.fullmatch(cell):
        raise InputError(f"line {line}: {quoted(cell)} in {field} is not a number")
    return float(cell.lower().replace("d", "e"))
