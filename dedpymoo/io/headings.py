"""What a column is called, and the unit its header gives."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

from dedpymoo.io.numbers import plain, printed_exponent

# The accepted spellings. Letter case, spaces and punctuation do not count.
UNIT_SPELLINGS = {
    "name": "name, unit, units, unit name, unit no, unit number, unit id, generator, generators, "
    "generator name, generator no, gen, gen no, gen unit, generating unit, plant, id, no",
    "p_min": "p_min, min, minimum, min p, min output, minimum output, min power, minimum power, "
    "min capacity, min generation, lower limit",
    "p_max": "p_max, max, maximum, max p, max output, maximum output, max power, maximum power, "
    "max capacity, max generation, upper limit, capacity",
    "cost_const": "cost_const, cost constant, const, constant, constant cost, fixed cost, "
    "no-load cost, c0, a0, cp0",
    "cost_linear": "cost_linear, cost lin, linear, linear cost, c1, a1, cp1",
    "cost_quad": "cost_quad, cost quadratic, quad, quadratic, quadratic cost, c2, a2, cp2",
    "valve_amp": "valve_amp, valve amplitude, valve-point amplitude, valve e",
    "valve_freq": "valve_freq, valve frequency, valve-point frequency, valve f",
    "ramp_up": "ramp_up, UR, RU, up, up ramp, ramp up rate, ramp up limit, up rate, RUR",
    "ramp_down": "ramp_down, DR, RD, down, down ramp, ramp down rate, ramp down limit, down rate, "
    "RDR",
    "ramp": "ramp, ramp rate, ramp limit",
    "p_initial": "p_initial, P0, Po, p_init, initial, initial output, initial power, p_prev",
}
PERIOD_SPELLINGS = {
    "period": "period, periods, hour, hours, hr, h, t, time, time period, interval, step, date, "
    "day, datetime, date time, timestamp, hour ending, minute, minutes, time (min), t (min)",
    "demand": "demand, load, PD, power demand, load demand, total demand, total load, system load",
    "total": "total, totals, sum, total power, total output, total generation, "
    "total power generation, total power output, grand total",
    "loss": "loss, losses, PL, P loss, power loss, total loss, transmission loss, "
    "transmission losses",
    "cost": "cost, costs, fuel cost, total cost, total fuel cost, generation cost, "
    "total generation cost, hourly cost",
    "mismatch": "mismatch, balance, error",
    "output": "output, generation, power, power output, dispatch, P, PG, MW",
}
LETTER_SETS = (("a", "b", "c"), ("alpha", "beta", "gamma"))
VALVE_LETTERS = ("d", "e", "f")
ZONE_KEY = re.compile(
    r"(?:prohibited)?(?:operating)?(?:zones?|pozs?|pz|z(?=\d))(?P<n>\d*)"
    r"(?:(?P<low>low|lo|lower|min|from|start|l)|(?P<high>high|hi|upper|up|max|to|end|u))?(?P<m>\d*)"
)

_GREEK = str.maketrans({"\u03b1": "alpha", "\u03b2": "beta", "\u03b3": "gamma"})
_MARKUP = re.compile(
    r"</?(?:b|i|em|strong|sub|sup|br) ?/?>|\\(?:text|mathrm|math|rm)[a-z]*|\*\*(?!-?\d)"
)
_MATH = re.compile(r"(?<!\\)\$([^$/()]*)\$")
_INDEX = re.compile(r"\((min|max|\d+|[ijt])\)")
_BRACKETS = re.compile(r"\(.*\)|\[.*\]")
_BARE_UNIT = re.compile(
    r"(?<=\w)[\s_,/]+(?:in )?((?:[$€£%]|(?:[kmg]w[h2]*|rad|usd|eur|p\.?u)(?![a-z])).*)"
    r"|\s*[x*] ?(10\^?-.*|10\^.*)"
)
_WATTS = re.compile(r"(?<![a-z])([kmg]?)w(?=h|[^a-z]|$)(h?r?\)?\^?\{?2)?")
_PER_TIME = re.compile(r"(?:/|per)[ _]*(\d*) ?(h|min|s\b|sec|day)")
_MONEY = {r"\s*k ?(\\?[$€£]|usd|eur)": 3, r"\s*(¢|ct?|(euro ?)?cents?) ?(/|per\b)": -2}
_PER_UNIT = re.compile(r"(?<![a-z])p\.?u(?![a-z])|per.?unit|%")


@dataclass(frozen=True)
class Heading:
    """A header cell: its `text` as typed, its bare name as `key`, and its `unit`."""

    text: str
    key: str
    unit: str

    @property
    def unit_field(self) -> str | None:
        """The field of a units table that it names."""
        return next((_UNIT_KEYS[key] for key in self._keys if key in _UNIT_KEYS), None)

    @property
    def period_field(self) -> str | None:
        """The field of a demand table or a schedule that it names."""
        return _PERIOD_KEYS.get(self.key)

    @property
    def letter(self) -> str | None:
        """The coefficient that it names by a letter alone."""
        return next((key for key in self._keys if key in _LETTERS), None)

    @property
    def describes_units(self) -> bool:
        return bool(self.unit_field or self.letter or ZONE_KEY.fullmatch(self.key))

    @property
    def power_of_mw(self) -> int | None:
        """2 for $/MW^2h, 1 for $/MWh and 0 for $/h. None if the unit does not tell."""
        if watts := _WATTS.search(self.unit):
            return 2 if watts[2] else 1
        return 0 if re.search(r"[$€£₺₹¥]|/ ?h|usd|eur", self.unit) else None

    @property
    def watts(self) -> str | None:
        """ "w", "kw", "mw" or "gw", if the unit holds one."""
        return f"{found[1]}w" if (found := _WATTS.search(self.unit)) else None

    @property
    def has_factor(self) -> bool:
        """Whether sums of money are printed in thousands, in cents or times a power of ten."""
        return bool(printed_exponent(self.unit)) or any(re.match(m, self.unit) for m in _MONEY)

    @property
    def is_energy(self) -> bool:
        return bool(re.search(r"(?<![a-z])[kmg]?wh(?![a-z]| ?/ ?h)", self.unit))

    @property
    def _keys(self) -> tuple[str, ...]:
        """The key, then the key without the unit's index, as in a_i or P_Gi,min."""
        bare = re.sub(r"^p[a-z]{1,2}(?=(min|max|0)$)", "p", self.key)
        return self.key, bare, re.sub("[ij]$", "", bare)

    def conversion(self, field: str) -> tuple[int, float]:
        """The power of ten and the factor that turn the header's unit into the field's own."""
        if _PER_UNIT.search(self.unit):
            raise ValueError("per-unit and per-cent values are not read: convert them to MW")
        exponent, factor = printed_exponent(self.unit) or 0, 1.0
        if exponent > 0:
            raise ValueError("the factor can mean multiply or divide: write the values in full")
        if watts := _WATTS.search(self.unit):
            power = {"cost_quad": -2, "cost_linear": -1, "valve_freq": -1}.get(field, 1)
            if field not in ("cost_const", "valve_amp"):
                exponent += power * {"": -6, "k": -3, "m": 0, "g": 3}[watts[1]]
        if field.startswith("ramp") and (time := _PER_TIME.search(self.unit)):
            factor = {"h": 1, "m": 60, "s": 3600, "d": 1 / 24}[time[2][0]]
            factor /= max(int(time[1] or 1), 1)
        if field.startswith("cost") or field == "valve_amp":
            exponent += sum(ten for name, ten in _MONEY.items() if re.match(name, self.unit))
        if field == "valve_freq" and re.search("deg|°", self.unit):
            factor = math.pi / 180
        return exponent, factor


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    """Parse a header such as "P min (MW)", "p_min_mw" or "$P_{i,min}$"."""
    name = _MATH.sub(r"\1", _MARKUP.sub("", plain(text[:200]).casefold())).translate(_GREEK)
    name, unit = _INDEX.sub(r"\1", name.replace("\n", " ")), ""
    if bracketed := _BRACKETS.search(name):
        name, unit = name.replace(bracketed[0], " "), bracketed[0][1:-1]
    if bare := _BARE_UNIT.search(name):
        name, unit = name[: bare.start()], f"{bare[0]} {unit}"
    key = re.sub(r"(?<=\w)mw$", "", re.sub(r"[\W_]", "", name))
    return Heading(text, "no" if text == "#" else key, unit.strip())


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but a unit of measure."""
    unit = plain(text).casefold().strip("()[] ")
    return len(unit) < 20 and bool(
        re.fullmatch(r"[kmg]wh?|h|hr|hours?|p\.?u\.?|%|[$€£]|[^\s\d]+ ?(/| per ) ?[a-z(].*", unit)
    )


def _by_key(spellings: dict[str, str]) -> dict[str, str]:
    return {heading(s).key: field for field, all_ in spellings.items() for s in all_.split(", ")}


_UNIT_KEYS = _by_key(UNIT_SPELLINGS)
_PERIOD_KEYS = _by_key(PERIOD_SPELLINGS)
_LETTERS = frozenset((*LETTER_SETS[0], *LETTER_SETS[1], *VALVE_LETTERS))
