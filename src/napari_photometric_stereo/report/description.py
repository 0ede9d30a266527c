"""What was recorded, where, when and by whom."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..core.errors import PhotometricStereoError

STANDARD_KEYS = ("site", "object", "creator", "date", "licence")

_SPELLINGS = {"license": "licence"} | {key: key for key in STANDARD_KEYS}


class Description(Mapping[str, str]):
    """Text by key: the `STANDARD_KEYS` first, then any others. An empty value removes its key.

    The values are the user's own text, to be escaped wherever they are shown.

    >>> said = Description({"Panel": 4, "License": "CC BY 4.0", "site": "Luine"})
    >>> dict(said | {"object": "Rock 34", "panel": ""})
    {'site': 'Luine', 'object': 'Rock 34', 'licence': 'CC BY 4.0'}
    """

    def __init__(self, entries: Mapping[str, Any] | Iterable[tuple[str, Any]] = ()) -> None:
        found = dict.fromkeys(STANDARD_KEYS, ("", ""))
        for key, value in entries.items() if isinstance(entries, Mapping) else entries:
            key = standard_key(key)
            found[key.casefold()] = key, "" if value is None else str(value).strip()
        self._entries = {key: value for key, value in found.values() if value}

    def __getitem__(self, key: str) -> str:
        return self._entries[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __or__(self, changes: Mapping[str, Any]) -> "Description":
        return Description([*self.items(), *changes.items()])

    def __repr__(self) -> str:
        return f"Description({self._entries!r})"

    @property
    def title(self) -> str:
        """Object and site, as in "Rock 34, Luine"; empty if neither is given."""
        return ", ".join(self[key] for key in ("object", "site") if key in self)

    @property
    def rows(self) -> list[tuple[str, str]]:
        """Each value with its key as a label, for a table."""
        return [(key[0].upper() + key[1:], value) for key, value in self.items()]


NO_DESCRIPTION = Description()


def standard_key(key: object) -> str:
    """A key on one line; a standard one in its own spelling, whatever its case."""
    if not isinstance(key, str) or not key.strip():
        raise PhotometricStereoError(
            f"{key!r} cannot be a key of the description. Use a word, such as "
            f"{', '.join(STANDARD_KEYS)}."
        )
    key = " ".join(key.split())
    return _SPELLINGS.get(key.casefold(), key)


def checked_changes(describe: object) -> dict[str, str]:
    """What a program has given as `describe`, with its empty values, which remove keys."""
    if describe is not None and not isinstance(describe, Mapping):
        raise PhotometricStereoError(
            f"{describe!r} is no description. Give keys with values, such as {{'site': 'Luine'}}."
        )
    return {standard_key(key): "" if x is None else str(x) for key, x in (describe or {}).items()}
