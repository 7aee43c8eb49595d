"""Runs a user's own class, so that a mistake in it becomes a named failure and never a voltage."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from powerctl_ros.config import ConfigError
from powerctl_ros.config.declaration import brief
from powerctl_ros.config.own_classes import load_class, located

from .gate import LARGEST

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Failure:
    """Why the guard must park the coil: a fixed word for programs, and a sentence for people."""

    cause: str
    detail: str


class BadResult(Exception):
    """A method returned something unusable. The message follows the word "returned"."""


class Contained:
    """An `instance` of the subclass of `base` that the `parameter` names as `name`.

    What can be known at the start raises `ConfigError`. A later mistake latches `failure`.
    """

    def __init__(self, parameter: str, name: str, base: type, config: object) -> None:
        self.failure: Failure | None = None
        self._name, self._cause = name, f"{base.__name__.lower()}_failed"
        try:
            kind = load_class(name, base)
        except ConfigError as error:
            raise ConfigError(f"{parameter} = {name!r}: {error}") from None
        try:
            self.instance: Any = kind(config)
        except (Exception, SystemExit) as error:
            raise ConfigError(
                f"{parameter} = {name!r}: creating it raised {located(error)}; correct that"
            ) from None

    def run(self, method: str, call: Callable[[], _Result]) -> _Result | None:
        """The result of `call`, which uses that `method`. It is None from the first mistake on."""
        if self.failure:
            return None
        try:
            return call()
        except BadResult as error:
            mistake = f"returned {error}"
        except (Exception, SystemExit) as error:
            mistake = f"raised {located(error)}"
        detail = f"{self._name}.{method} {mistake}; correct the class, and start again"
        self.failure = Failure(self._cause, detail)
        return None


def number(label: str, value: object, low: float = -LARGEST, high: float = LARGEST) -> float:
    """`value` as a float. Raises `BadResult` unless it is a number between `low` and `high`."""
    if not (isinstance(value, numbers.Real) and abs(float(value)) < LARGEST):
        raise BadResult(f"{label} = {brief(value)}, which is no finite number")
    if not low <= float(value) <= high:
        raise BadResult(f"{label} = {float(value):.10g}, outside {low:.10g} to {high:.10g}")
    return float(value)


def instance_of(kind: type[_Result], value: object) -> _Result:
    """`value`, unless it is of another `kind`. Then it raises `BadResult`."""
    if not isinstance(value, kind):
        raise BadResult(f"{brief(value)}, which is no {kind.__name__}")
    return value
