"""The `photostereo` command.

`commands` and `flags` declare it and import nothing heavy, so that `--help` answers at once;
`jobs` does the work, and `terminal` prints.
"""

from .commands import main

__all__ = ["main"]
