"""JSON values read into dataclasses, checked against their type hints."""

import json
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import MISSING, Field, dataclass, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from ...core.errors import PhotometricStereoError

_MAX_NUMBER = 1e30  # float32 holds it; nothing that is measured comes near
_NOUNS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_hints = cache(get_type_hints)


class KeyDamage(ValueError):
    """A value cannot be used. The text names its key, as in "'frames[2].kept' is missing"."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def __str__(self) -> str:
        return f"{repr(self.key) if self.key else 'the whole file'} {self.problem}"


def saved_fields(kind: Any) -> list[Field[Any]]:
    """Those of a dataclass, but for any whose metadata has "saved" as False."""
    return [item for item in fields(kind) if item.init and item.metadata.get("saved", True)]


@dataclass(frozen=True)
class Reader:
    """Keys that a dataclass lacks are passed over.

    Attributes
    ----------
    on_damage
        If given, it is told of each damaged field that has a default, which then stands in.
    not_finite
        Names of fields whose numbers may be of any size, and in which null stands for NaN.
    checks
        For names of fields: a test of the value, and what the value should be to pass it.
    needs_all
        Whether even a field with a default must have its key.

    Examples
    --------
    >>> Reader().read(dict[str, tuple[float, ...] | None], {"light": [0, 1], "shift": None})
    {'light': (0.0, 1.0), 'shift': None}
    """

    on_damage: Callable[[KeyDamage], object] | None = None
    not_finite: Collection[str] = ()
    checks: Mapping[str, tuple[Callable[[Any], object], str]] | None = None
    needs_all: bool = False

    def read(self, hint: Any, content: Any, key: str = "") -> Any:
        """`content` as the type `hint`. Sequences become tuples, and arrays hold finite floats."""
        kind, parts = get_origin(hint) or hint, get_args(hint)
        if kind is Any:
            return content
        if kind in (Union, UnionType):
            return self._either(parts, content, key)
        if kind is Literal:
            wanted = f"one of {', '.join(map(str, parts))}"
            _require(content in parts, key, wanted, content)
            return content
        if kind in (tuple, list, Sequence):
            _require(isinstance(content, list), key, "a list", content)
            hints = parts if kind is tuple and ... not in parts else parts[:1] * len(content)
            _require(len(hints) == len(content), key, f"a list of {len(hints)}", content)
            return tuple(self.read(x, content[n], f"{key}[{n}]") for n, x in enumerate(hints))
        if kind is np.ndarray:
            return _array(content, key)
        if is_dataclass(kind) or kind in (dict, Mapping):
            _require(isinstance(content, dict), key, "keys with values", content)
            if is_dataclass(kind):
                return self._dataclass(kind, content, key)
            return {name: self.read(parts[1], x, _inner(key, name)) for name, x in content.items()}
        return self._single(kind, content, key)

    def field(self, kind: Any, name: str, content: dict[str, Any], key: str = "") -> Any:
        """One field of a dataclass, from the `content` that stands at `key`."""
        key = _inner(key, name)
        if name not in content:
            raise KeyDamage(key, "is missing")
        value = self.read(_hints(kind)[name], content[name], key)
        if value is not None and self.checks and name in self.checks:
            test, wanted = self.checks[name]
            _require(test(value), key, wanted, content[name])
        return value

    def _dataclass(self, kind: Any, content: dict[str, Any], key: str) -> Any:
        values = {}
        for item in saved_fields(kind):
            is_optional = item.default is not MISSING or item.default_factory is not MISSING
            if item.name in content or self.needs_all or not is_optional:
                try:
                    values[item.name] = self.field(kind, item.name, content, key)
                except KeyDamage as damage:
                    if not is_optional or self.on_damage is None:
                        raise
                    self.on_damage(damage)
        try:
            return kind(**values)
        except (PhotometricStereoError, ValueError) as error:
            raise KeyDamage(key, f"cannot be used ({str(error).rstrip('.')})") from error

    def _either(self, hints: tuple[Any, ...], content: Any, key: str) -> Any:
        if content is None and NoneType in hints:
            return None
        damages = []
        for hint in hints:
            try:
                return self.read(hint, content, key)
            except KeyDamage as damage:
                damages.append(damage)
        raise max(damages, key=lambda damage: len(damage.key))  # the type that fitted furthest

    def _single(self, kind: Any, content: Any, key: str) -> Any:
        name = key.rpartition(".")[2].partition("[")[0]
        if kind is float and name in self.not_finite and isinstance(content, float | None):
            return math.nan if content is None else content
        fits = type(content) is kind or (kind is float and type(content) is int)
        if fits and kind in (int, float):
            fits = abs(content) < _MAX_NUMBER
        _require(fits, key, _NOUNS.get(kind, "something else"), content)
        return float(content) if kind is float else content


def _array(content: Any, key: str) -> np.ndarray:
    try:
        values = np.array(content)
    except ValueError:  # rows of unequal length
        values = np.array(None)
    fits = values.dtype.kind in "if" and values.ndim and (np.abs(values) < _MAX_NUMBER).all()
    _require(fits, key, "numbers, in rows of one length", content)
    return values.astype(float)


def _require(holds: object, key: str, wanted: str, content: Any) -> None:
    if not holds:
        found = json.dumps(content)
        raise KeyDamage(key, f"should be {wanted}, not {found[:40]}{'...' * (len(found) > 40)}")


def _inner(key: str, name: str) -> str:
    return f"{key}.{name}" if key else name
