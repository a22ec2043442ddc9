"""Period labels: numbers, clock times or dates. They give the order and the length of periods."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import partial
from itertools import pairwise

from dedpymoo.io.headings import Heading
from dedpymoo.io.numbers import plain
from dedpymoo.io.reporting import Problems, notify, quoted
from dedpymoo.io.tables import Row, Table

_COUNT = re.compile(
    r"(?:(?:hour|hr|h|t|period) ?_?)?(\d{1,9})(?:[.,]0*)?(?: ?(?:h|hr|st|nd|rd|th))?(?: ?- ?\d+)?"
)
_TIME = r"(\d\d?)(?:[:h](\d\d)(?::(\d\d))?|(?= ?[ap]\.?m)) ?(?:([ap])\.?m\.?)?"
_CLOCK = re.compile(rf"{_TIME}(?: ?(?:-|to) ?\d.*)?")
_DATED = re.compile(r"(\d{1,4})[-./](\d\d?)[-./](\d{1,4})(?:[ t,]+(.*))?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAMED = re.compile(
    rf"(?:(\d\d?)[ .-]+)?({'|'.join(_MONTHS)})[a-z]*[ .-]+(?(1)|(\d\d?),? )(\d{{4}}|\d\d)"
)
_DAY = 86_400
_DECIMAL = re.compile(r"\d{1,13}(?:[.,]\d+)?")
_SERIAL_DAYS = (32_874, 73_051)  # 1990 to 2100, as a spreadsheet counts dates
_TIME_UNITS = {r"(time|t)?(in)?min(ute)?s?": 60, r"(time|t)?(in)?s(ec|econds?)?": 1, "days?": _DAY}


def is_label(cell: str) -> bool:
    text = plain(cell).lower()
    return bool(
        _COUNT.fullmatch(text) or _CLOCK.fullmatch(text) or _DATED.fullmatch(_in_digits(text))
    )


def in_order(
    table: Table,
    headings: list[Heading],
    rows: list[Row],
    columns: list[int],
    problems: Problems,
    *,
    strict: bool = True,
) -> tuple[list[Row], float | None]:
    """The rows in order of time, and the hours between them if their labels tell.

    A gap or a repeat is a problem, or only a notice for times that are not `strict`.
    """
    if len(rows) < 2 or not columns:
        return rows, None
    # Beside a date or an index, a clock time is the label; else the column that changes most.
    timed = [column for column in columns if ":" in rows[1].cell(column)]
    column = max(timed or columns, key=lambda column: len({row.cell(column) for row in rows}))
    labels = [plain(row.cell(column)).lower() for row in rows]
    readings = list(_readings(labels, headings[column]))
    if not readings:
        odd = [row for row in rows if not is_label(row.cell(column))]
        if 0 < len(odd) < len(rows) / 2:
            where = table.where(odd[0], column)
            notify(f"{where}: not a period's label. The rows were read as they stand.")
        elif strict:
            notify(
                f"{table.where(rows[0], column)}: these labels tell neither the order nor the "
                "length of the periods. The rows were read as they stand; see --period-hours."
            )
        return rows, None
    for other in set(columns) - {column}:
        _check_days(table, rows, other)
    folded = any(row.shift for row in rows)
    for sort in (folded, not folded):
        for times, unit in readings:
            order = sorted(range(len(rows)), key=times.__getitem__) if sort else range(len(rows))
            if step := _even_step([times[i] for i in order], unit, wraps=not sort):
                if sort and not folded:
                    notify(f"{table.label}: the periods were put in the order of their labels.")
                hours = step / 3600 if unit == "seconds" else _part_of_a_day(times)
                return [rows[i] for i in order], hours

    times, unit = readings[0]
    steps = _steps(times, unit)
    usual = 1 if unit == "count" else sorted(steps)[(len(steps) - 1) // 2]
    for t in [t for t, step in enumerate(steps) if step != usual or step <= 0][:10]:
        where = table.where(rows[t + 1], column)
        cause = f"{quoted(rows[t + 1].cell(column))} follows {quoted(rows[t].cell(column))}"
        if strict:
            hint = ". To read the rows as they stand, set --period-hours"
            problems.add(where, f"{cause}: a period is missing or repeated{hint}")
        else:
            notify(f"{where}: {cause}. The rows were read as they stand.")
    return rows, None


def _check_days(table: Table, rows: list[Row], column: int) -> None:
    """Where dates stand beside the labels, each must be the day after the one before."""
    firsts = [b for a, b in pairwise(rows) if b.cell(column) not in ("", a.cell(column))]
    labels = [plain(row.cell(column)).lower() for row in (rows[0], *firsts)]
    breaks = []
    for day_first in (True, False):
        days = [day for label in labels if (day := _dated(label, day_first=day_first)) is not None]
        if len(days) == len(labels):
            steps = zip(firsts, pairwise(days), strict=True)
            breaks.append([row for row, (a, b) in steps if not 0 <= b - a <= _DAY])
    if breaks and (odd := min(breaks, key=len)):
        notify(f"{table.where(odd[0], column)}: not the next day. The dates were not used.")


def _part_of_a_day(counts: list[int]) -> float | None:
    """The hours in a period, if the numbers start again after 48 or 96, as a market's do."""
    a_day = max(counts) - min(counts) + 1
    return 24 / a_day if a_day in (48, 96) and len(counts) > a_day else None


def _steps(times: list[int], unit: str, *, wraps: bool = True) -> list[int]:
    """From each label to the next. Hours and clock times start again each day."""
    steps = [b - a for a, b in pairwise(times)]
    if wraps and unit == "count" and max(times) - min(times) + 1 in (24, 48, 96):
        return [1 if step == min(times) - max(times) else step for step in steps]
    if wraps and unit == "seconds" and max(times) <= _DAY:
        return [step % _DAY for step in steps]
    return steps


def _even_step(times: list[int], unit: str, *, wraps: bool = True) -> int | None:
    steps = set(_steps(times, unit, wraps=wraps))
    step = steps.pop()
    backwards = wraps and max(times) <= _DAY and step > _DAY // 2
    return None if steps or step <= 0 or backwards or (unit == "count" and step != 1) else step


def _readings(labels: list[str], head: Heading) -> Iterator[tuple[list[int], str]]:
    """Each way to read all the labels: as counts, or as seconds."""
    parsers: list[tuple[Callable[[str], int | None], str]] = [
        (_count, "count"),
        (_clock, "seconds"),
        (_iso, "seconds"),
        (lambda label: _dated(label, day_first=True), "seconds"),
        (lambda label: _dated(label, day_first=False), "seconds"),
    ]
    if all(map(_DECIMAL.fullmatch, labels)) and (seconds := _seconds_in_one(labels, head)):
        parsers = [(partial(_elapsed, seconds=seconds), "seconds")]
    elif all(_count(label) is not None for label in labels):
        del parsers[1:]  # 1, 3, 5 are periods with gaps between them
    for parse, unit in parsers:
        times = []
        for label in labels:
            if (time := parse(label)) is None:
                break
            times.append(time)
        else:
            yield times, unit


def _count(label: str) -> int | None:
    match = _COUNT.fullmatch(label)
    return int(match[1]) if match else None


def _seconds_in_one(labels: list[str], head: Heading) -> float | None:
    """The unit of labels that are bare numbers, or None if they only count the periods."""
    for pattern, seconds in _TIME_UNITS.items():
        if re.fullmatch(pattern, head.key + head.unit):
            return seconds
    values = [float(label.replace(",", ".")) for label in labels]
    in_hours = head.key.startswith("h") or head.unit.startswith("h")
    if min(values) >= 1e9:  # Unix time, in seconds or milliseconds
        return 1 if min(values) < 1e11 else 1e-3
    if not in_hours and _SERIAL_DAYS[0] <= min(values) <= max(values) <= _SERIAL_DAYS[1]:
        return _DAY
    if all(value.is_integer() for value in values):
        return None
    # Hours such as 0.25 or 0.1667, or else a spreadsheet's clock times, which are parts of a day.
    for seconds in (3600,) if in_hours else (3600, _DAY):
        minutes = [value * seconds / 60 for value in values]
        if all(abs(minute - round(minute)) < 0.21 for minute in minutes):
            return seconds
    return None


def _elapsed(label: str, *, seconds: float) -> int:
    """Hours and days are printed rounded, so they are taken to the minute."""
    grain = 60 if seconds > 60 else 1
    return grain * round(float(label.replace(",", ".")) * seconds / grain)


def _clock(label: str) -> int | None:
    if not (match := _CLOCK.fullmatch(label)):
        return None
    hour = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    minute = int(match[2] or 0)
    return 3600 * hour + 60 * minute + int(match[3] or 0)


def _iso(label: str) -> int | None:
    try:
        moment = datetime.fromisoformat(label.upper()) if "-" in label else None
    except ValueError:
        return None
    return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()) if moment else None


def _in_digits(label: str) -> str:
    """Turn "5 mar 2024" and "march 5, 2024" into 2024-3-5."""
    if not (match := _MONTH_NAMED.match(label)):
        return label
    year, month = f"20{match[4]}"[-4:], _MONTHS.index(match[2]) + 1
    return f"{year}-{month}-{match[1] or match[3]}{label[match.end() :]}"


def _dated(label: str, *, day_first: bool) -> int | None:
    match = _DATED.fullmatch(_in_digits(label))
    if not match or (time := _clock(match[4] or "0:00")) is None:
        return None
    a, b, c = map(int, match.groups()[:3])
    year, month, day = (a, b, c) if a > 31 else (c, b, a) if day_first else (c, a, b)
    try:
        return (
            round(datetime(year + 2000 * (year < 100), month, day, tzinfo=UTC).timestamp()) + time
        )
    except ValueError:
        return None
