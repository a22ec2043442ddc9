"""Writing files safely: a reader sees the old file or the new one, never half of either."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dedpymoo.errors import InputError

__all__ = ["atomic_write", "check_writable"]


def check_writable(path: str | Path) -> Path:
    """Raise InputError now if `path` could not be written later. Nothing is left behind."""
    target = _target(path)
    if not _is_stream(target):
        _create_beside(target, path).unlink()
    return Path(path)


@contextmanager
def atomic_write(path: str | Path) -> Iterator[Path]:
    """Give a temporary path with the same suffix, and move it to `path` if the block succeeds."""
    target = _target(path)
    if _is_stream(target):
        yield target
        return
    temporary = _create_beside(target, path)
    try:
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise _cannot_write(path, error.strerror or str(error)) from None
    finally:
        temporary.unlink(missing_ok=True)


def _target(path: str | Path) -> Path:
    """The file that a write to `path` changes: a link is followed, not replaced."""
    try:
        target = Path(path).expanduser()
        if _is_stream(target):
            return target
        target = target.resolve()
        if target.is_dir():
            raise _cannot_write(path, "it is a folder")
        if not target.parent.is_dir():
            raise _cannot_write(path, f"the folder {Path(path).parent} does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise _cannot_write(path, "it is read-only")
    except (OSError, RuntimeError) as error:
        raise _cannot_write(path, getattr(error, "strerror", None) or str(error)) from None
    return target


def _is_stream(target: Path) -> bool:
    """Devices and pipes are written in place."""
    return target.is_char_device() or target.is_fifo()


def _create_beside(target: Path, shown: str | Path) -> Path:
    temporary = target.with_name(f".tmp-{secrets.token_hex(6)}{Path(shown).suffix}")
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise _cannot_write(shown, error.strerror or str(error)) from None
    return temporary


def _cannot_write(path: str | Path, cause: str) -> InputError:
    return InputError(f"Cannot write {path}: {cause}")
