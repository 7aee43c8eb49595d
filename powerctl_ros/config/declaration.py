"""How a parameter is declared, and how a value is checked against its declaration."""

import dataclasses
import difflib
import functools
import math
import numbers
import operator
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

_Block = TypeVar("_Block")
_T = TypeVar("_T")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_LONGEST_LIST = 1000
OWN_CLASS = "module:Class"  # as one of the `choices`, it admits any name of that form


class ConfigError(ValueError):
    """Bad configuration. The message is one line: the name, the value and the rule."""


@dataclasses.dataclass(frozen=True)
class Declaration:
    """Type (that of the default), unit, range and meaning of one parameter."""

    default: Any
    unit: str
    meaning: str
    low: float | None
    high: float | None
    choices: tuple[str, ...]
    live: bool

    @property
    def rule(self) -> str:
        """What a valid value is, in words."""
        if isinstance(self.default, bool):
            return "true or false"
        if isinstance(self.default, str):
            return "one of " + ", ".join(self.choices) if self.choices else "text"
        if isinstance(self.default, tuple):
            return f"a list of at most {_LONGEST_LIST} finite numbers, such as [1.0, 2.5]"
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        return f"{kind} from {self.low:.10g} to {self.high:.10g} {self.unit}".rstrip()

    def check(self, name: str, value: object) -> Any:
        """Return `value` as the declared type, or raise `ConfigError`."""
        result = self._convert(value)
        if result is None:
            shown = "nothing" if value is None else brief(value)
            comma = isinstance(value, str) and re.fullmatch(r"[+-]?[\d.]+,[\d.eE+-]+", value)
            hint = "; write a decimal point and no comma" if comma else ""
            raise ConfigError(f"{name} = {shown}: must be {self.rule}{hint}")
        return result

    def _convert(self, value: object) -> Any:
        if isinstance(self.default, bool):
            return value if isinstance(value, bool) else _WORDS.get(str(value).strip().lower())
        if isinstance(self.default, str):
            if not isinstance(value, str):
                return None
            is_own = OWN_CLASS in self.choices and is_own_class(value)
            return value if is_own or value in self.choices or not self.choices else None
        if isinstance(self.default, tuple):
            if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
                return None
            items = tuple(to_number(item) for item in value)
            return None if None in items or len(items) > _LONGEST_LIST else items
        number = to_number(value)
        assert self.low is not None and self.high is not None
        if number is None or not self.low <= number <= self.high:
            return None
        if isinstance(self.default, int):
            return int(number) if number.is_integer() else None
        return number


def is_own_class(text: str) -> bool:
    """Whether it is spelt as module:Class."""
    return bool(re.fullmatch(r"\w[\w.]*:\w+", text))


def to_number(value: object) -> float | None:
    """A finite float from a number or from text such as `1e6`; otherwise None."""
    if isinstance(value, str):
        value = value.strip().replace("\N{MINUS SIGN}", "-")
        value = re.sub(r"(?<=\d)_(?=\d)", "", value)
        if not _NUMBER.fullmatch(value):
            return None
    elif isinstance(value, bool) or not isinstance(value, numbers.Real):
        return None
    try:
        number = float(value)
    except OverflowError:
        return None
    return number if math.isfinite(number) else None


def brief(value: object) -> str:
    """A value as it is quoted in a one-line message."""
    if isinstance(value, str) and to_number(value) is not None:
        text = value.strip()
    else:
        text = repr(list(value) if isinstance(value, tuple) else value)
    return text if len(text) <= 70 else text[:67] + "..."


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: its nearest match, or the choices."""
    names = list(known)
    nearest = [full for full in names if full.endswith(f".{name}")]
    nearest = sorted(nearest, key=len) or difflib.get_close_matches(name, names, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean {nearest[0]}?"
    return "choose from " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def parameter(
    default: _T,
    unit: str,
    meaning: str,
    low: float | None = None,
    high: float | None = None,
    *,
    choices: tuple[str, ...] = (),
    live: bool = False,
) -> _T:
    """Declare a field of a configuration dataclass."""
    declaration = Declaration(default, unit, meaning, low, high, choices, live)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


def declarations(block: type) -> dict[str, Declaration]:
    """The parameters of a configuration class, by dotted name."""
    return _declarations(block)


@functools.cache
def _declarations(block: Any) -> dict[str, Declaration]:
    found: dict[str, Declaration] = {}
    for field in dataclasses.fields(block):
        if "declaration" in field.metadata:
            found[field.name] = field.metadata["declaration"]
        elif dataclasses.is_dataclass(field.default):
            inner = declarations(type(field.default))
            found.update({f"{field.name}.{name}": item for name, item in inner.items()})
    return found


_getter = functools.cache(operator.attrgetter)


def values(block: Any) -> dict[str, Any]:
    """The values of a configuration object, by dotted name."""
    return {name: _getter(name)(block) for name in declarations(type(block))}


def changed(block: _Block, changes: Mapping[str, object]) -> _Block:
    """A copy of `block` with `changes`, each checked on its own."""
    known = declarations(type(block))
    for name, value in changes.items():
        if name not in known:
            hint = suggest(name, known)
            raise ConfigError(f"{brief(name)[1:-1]} = {brief(value)}: no such parameter; {hint}")
        if (value := known[name].check(name, value)) != _getter(name)(block):
            block = _replace(block, name, value)
    return block


def _replace(block: Any, name: str, value: object) -> Any:
    head, _, rest = name.partition(".")
    inner = _replace(getattr(block, head), rest, value) if rest else value
    return dataclasses.replace(block, **{head: inner})
