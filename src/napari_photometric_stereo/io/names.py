"""File names: their order, what their words hint at, and lists of them in a sentence."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from natsort import natsorted

VISIBLE = "visible"

_BANDS = {
    **dict.fromkeys(("ir", "nir", "irr", "infrared"), "infrared"),
    **dict.fromkeys(("uv", "uvr", "ultraviolet"), "ultraviolet"),
    **dict.fromkeys(("uvf", "uvl"), "fluorescence"),
}
_WAVELENGTH = re.compile(r"(?<!\d)(\d{3,4}) ?nm(?![a-z])")
_FLASH_OFF = re.compile(
    r"\b(ambient|amb|dark|black|unlit|no ?(?:flash|light)|(?:flash|lights?) ?off)(?:frame|light)?\b"
)
_SYSTEM_FILES = (
    *(".ds_store", ".localized", ".spotlight-v100", ".fseventsd", ".trashes", "__macosx", "icon\r"),
    *("thumbs.db", "desktop.ini", "system volume information", "$recycle.bin"),
    *(".directory", "@eadir", "lost+found"),
)


def folded(name: str) -> str:
    """A name without its case, and with accents composed, which macOS stores apart."""
    return unicodedata.normalize("NFC", name).casefold()


def bare(name: str) -> str:
    """A file's name without the path to it, from any system."""
    return re.split(r"[\\/]", name)[-1]


def is_system_file(name: str) -> bool:
    """Whether a system puts it in folders unasked, as macOS does `.DS_Store` and `._name`."""
    return name.startswith("._") or folded(name) in _SYSTEM_FILES


def stem_of(name: str) -> str:
    """A name without its extension. The 10 of "rock.10" is no extension."""
    return re.sub(r"\.(?=\d*[a-z])[a-z\d]{2,4}$", "", name, flags=re.IGNORECASE)


def words_in(stem: str) -> list[str]:
    """The runs of letters, in lower case.

    >>> words_in("eastWall_IR07")
    ['east', 'wall', 'ir']
    """
    return re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", stem)))


def band_in_name(name: str) -> str:
    """The band of light that a photo's name gives, such as "infrared" or "850 nm", or `VISIBLE`."""
    if wavelength := _WAVELENGTH.search(folded(name)):
        return f"{int(wavelength[1])} nm"
    return next((_BANDS[word] for word in words_in(stem_of(name)) if word in _BANDS), VISIBLE)


def named_flash_off(names: Sequence[str]) -> list[bool]:
    """Which photos are called "ambient" or the like, by a word that at most a third have."""
    words = [set(_FLASH_OFF.findall(" ".join(words_in(stem_of(name))))) for name in names]
    counts = Counter(word for found in words for word in found)
    return [any(3 * counts[word] <= len(names) for word in found) for found in words]


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """2 before 10, whatever the case and the extension."""
    return natsorted(sorted(paths), key=lambda path: folded(stem_of(path.name)))


def listed(names: Iterable[str | Path], most: int = 4) -> str:
    """Names for a sentence: "a", "a and b", or "a, b, c and 9 more"."""
    words = [name.name if isinstance(name, Path) else name for name in names]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
