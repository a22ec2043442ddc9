"""Telling the user: notices about how a file was read, and everything that is wrong with it."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from dedpymoo.errors import InputError

_PROBLEMS_SHOWN = 100


def notify(message: str) -> None:
    """Say what was assumed. Unless logging is set up otherwise, it goes to standard error."""
    logging.getLogger("dedpymoo").warning(message)


def quoted(text: object) -> str:
    """A user's text, short enough for a message."""
    shown = repr(text)
    return shown if len(shown) <= 60 else f"{shown[:57]}..."


def listed(items: Iterable[object], limit: int = 8) -> str:
    """The first few items, and how many more there are."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more


class Problems:
    """Collects what is wrong, so that one error can list it all."""

    def __init__(self) -> None:
        self._messages: list[str] = []

    def __len__(self) -> int:
        return len(self._messages)

    def add(self, where: str, cause: object) -> None:
        self._messages.append(f"{where}: {cause}")

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record an InputError that ends the block, and go on."""
        try:
            yield
        except InputError as error:
            self._messages.append(str(error))

    def raise_any(self) -> None:
        lines = self._messages[:_PROBLEMS_SHOWN]
        if len(self) > _PROBLEMS_SHOWN:
            lines.append(f"and {len(self) - _PROBLEMS_SHOWN:,} more problems")
        if lines:
            raise InputError("\n".join(lines))
