"""The command line: parse, call, print."""

from dedpymoo.cli.app import main

__all__ = ["main"]
