"""Classes that users write themselves, and name in a parameter as `module:Class`."""

import importlib
import inspect
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .declaration import ConfigError, brief, is_own_class, values
from .schema import Config

_PARAMETERS = ("power_controller.law", "estimator.method")


def own_classes(config: Config) -> dict[str, str]:
    """The user's own law and estimator in `config`, by parameter."""
    return own_classes_in(values(config))


def own_classes_in(parameters: Mapping[str, object]) -> dict[str, str]:
    """The user's own law and estimator among `node.parameter` values."""
    named = {name: str(parameters.get(name)) for name in _PARAMETERS}
    return {name: value for name, value in named.items() if is_own_class(value)}


def refuse_from_bag(recorded: Mapping[str, str], overrides: Mapping[str, object]) -> None:
    """A bag may come from anyone, and importing a module runs it. So the user must name it too."""
    for name, value in recorded.items():
        if name not in overrides:
            raise ConfigError(
                f"the bag was recorded with {name} = {brief(value)}, and a replay imports no "
                f"module that only the bag names; if you trust it, set {name}={value} yourself"
            )


def load_class(name: str, base: type) -> Any:
    """The subclass of `base` that `name` spells. A `ConfigError` says what is wrong with it."""
    module, _, attribute = name.partition(":")
    if module.endswith(".py"):
        raise ConfigError(f"name the module without .py, as {module[:-3]}:{attribute}")
    try:
        kind = getattr(importlib.import_module(module), attribute, None)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
            raise ConfigError(
                f"there is no module {module}; check its name, and put its folder on PYTHONPATH"
            ) from error
        raise ConfigError(f"importing {module} raised {located(error)}; correct that") from error
    if not (isinstance(kind, type) and issubclass(kind, base)):
        room = ".".join(base.__module__.split(".")[:2])
        raise ConfigError(f"{module} needs a subclass of {room}.{base.__name__} called {attribute}")
    _check_methods(kind, base)
    return kind


def located(error: BaseException) -> str:
    """An error on one line, with the place in the user's code that it came from."""
    text = f"{type(error).__name__}: {(str(error).strip().splitlines() or [''])[0]}"
    places = [
        f" ({Path(frame.filename).name}, line {frame.lineno})"
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(
            ("<", importlib.__path__[0], str(Path(__file__).parents[1]))
        )
    ]
    return text.removesuffix(": ") + "".join(places[:1])


def _check_methods(kind: type, base: type) -> None:
    """Each method of the interface must exist, and take the arguments that it will be given."""
    for name, method in inspect.getmembers(base, inspect.isfunction):
        arguments = list(inspect.signature(method).parameters)
        wanted, own = f"{name}({', '.join(arguments)})", inspect.getattr_static(kind, name)
        if name in getattr(kind, "__abstractmethods__", ()):
            raise ConfigError(f"{kind.__name__} lacks a method; add {wanted}")
        try:
            if inspect.isfunction(own):  # any other callable is given no `self`
                inspect.signature(own).bind(*arguments)
        except TypeError:
            raise ConfigError(
                f"{kind.__name__}.{name} has the wrong signature; define it as {wanted}"
            ) from None
