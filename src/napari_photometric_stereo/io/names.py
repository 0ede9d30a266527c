"""File names: their order, and lists of them in a sentence."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from natsort import natsorted


def folded(name: str) -> str:
    """A name without its case, and with accents composed, which macOS stores apart."""
    return unicodedata.normalize("NFC", name).casefold()


def stem_of(name: str) -> str:
    """A name without its extension. The 10 of "rock.10" is no extension."""
    return re.sub(r"\.(?=\d*[a-z])[a-z\d]{2,4}$", "", name, flags=re.IGNORECASE)


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """2 before 10, whatever the case and the extension."""
    return natsorted(sorted(paths), key=lambda path: folded(stem_of(path.name)))


def listed(names: Iterable[str | Path], most: int = 4) -> str:
    """Names for a sentence: "a", "a and b", or "a, b, c and 9 more"."""
    words = [name.name if isinstance(name, Path) else name for name in names]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
