"""The options that commands share, defined once."""

import ast
import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Annotated, Any

import typer

from dedpymoo.errors import InputError

CaseOptions = dict[str, Any]

Case = Annotated[
    str,
    typer.Argument(
        metavar="CASE", help="A built-in name, a case file or a network file.", show_default=False
    ),
]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, and nothing else, on stdout.")
]
WithBound = Annotated[bool, typer.Option("--bound/--no-bound", help="Prove a lower bound.")]
Plot = Annotated[
    str | None, typer.Option(metavar="FILE", help="Draw the schedule: .png, .svg or .pdf.")
]

# The keyword arguments of `load_case`: each with its type, its placeholder and its help.
_CASE_OPTIONS: dict[str, tuple[type, str, str]] = {
    "demand": (str, "MW|FILE", "The demand: one number, or a table with one per period."),
    "losses": (str, "FILE|none|ac|kron", "B, B0 and B00; or a network's AC or Kron losses."),
    "units": (str, "FILE", "For a network file: a table of its units' limits and costs."),
    "enforce": (str, "LIMITS", "Network limits to keep: voltage, reactive, lines or all."),
    "base_mva": (float, "MVA", "The base of loss coefficients that are per-unit."),
    "loss_factor": (float, "X", "A factor left off the printed B, such as 1e-4."),
    "period_hours": (float, "HOURS", "The length of a period."),
    "cost_order": (str, "ORDER", "For columns a, b, c: quadratic-first or constant-first."),
    "encoding": (str, "NAME", "The code page of files that are not Unicode, such as cp1252."),
    "decimal": (str, "point|comma", "The decimal mark, if numbers such as 1,036 leave doubt."),
}


def with_case_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command every case option.

    The command declares the keyword `case_options: CaseOptions`. It receives those that were
    given, ready for `load_case(case, **case_options)`.
    """

    @wraps(command)
    def run(**arguments: Any) -> None:
        values = {name: arguments.pop(name) for name in _CASE_OPTIONS}
        command(**arguments, case_options={k: v for k, v in values.items() if v is not None})

    signature = inspect.signature(command, eval_str=True)
    parameters = [p for p in signature.parameters.values() if p.name != "case_options"]
    for name, (kind, metavar, text) in _CASE_OPTIONS.items():
        option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
        annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
        parameters.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
        )
    vars(run)["__signature__"] = signature.replace(parameters=parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def text_options(case_options: CaseOptions) -> dict[str, str]:
    """The case options that also apply to a schedule file."""
    return {key: case_options[key] for key in ("encoding", "decimal") if key in case_options}


def parse_options(pairs: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE pairs as keyword arguments. A value is a Python literal, or else text."""
    options = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"--option needs KEY=VALUE, such as pop_size=50, not {pair!r}")
        literal = text.title() if text.lower() in ("true", "false", "none") else text
        try:
            options[key.replace("-", "_")] = ast.literal_eval(literal)
        except (SyntaxError, TypeError, ValueError):
            options[key.replace("-", "_")] = text
    return options
