"""The errors a user can cause, shared by every layer."""

from collections.abc import Iterable
from difflib import get_close_matches

__all__ = ["InfeasibleCaseError", "InputError"]


class InputError(ValueError):
    """Bad data, or a bad name or option. The command line exits with status 2."""


class InfeasibleCaseError(ValueError):
    """No schedule can meet the case. The command line exits with status 1."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one as a suggestion."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""
    return InputError(
        f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(by_lower.values())}."
    )
