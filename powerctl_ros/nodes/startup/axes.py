"""Several dampers on one stream of commands: a config for each, and a namespace for each."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from powerctl_ros.config import Config, ConfigError, load_config
from powerctl_ros.config.jobs import for_machine

_SHARED = ("type", "input_topic", "output_topic", "timeout", "linger", "shaper")


def check_machine(config: Config, file: str | Path) -> None:
    """Raise `ConfigError`, with the name of its `file`, unless `config` may drive a machine."""
    try:
        for_machine(config)
    except ConfigError as error:
        raise ConfigError(f"{file}: {error}") from None


def load_axes(
    files: Sequence[Path], overrides: Mapping[str, object], namespace: str
) -> dict[str, Config]:
    """Each file's config, by a name made of its `relay.field`, such as linear_x or axis_0."""
    axes: dict[str, Config] = {}
    for file in files:
        config = load_config(file, overrides, namespace=namespace)
        relay, first = config.relay, next(iter(axes.values()), config).relay
        if relay.type in ("", "Float64") or not config.estimator.sensor:
            raise ConfigError(
                f"{file}: an axis needs estimator.sensor, and a relay.type with several fields"
            )
        for key in _SHARED:
            if getattr(relay, key) != getattr(first, key):
                raise ConfigError(
                    f"{file}: relay.{key} differs from that of {files[0]}; "
                    "the axes share one relay, so make them equal"
                )
        name = re.sub(r"^(?=\d)", "axis_", re.sub(r"[^A-Za-z0-9]+", "_", relay.field or "0"))
        if name in axes:
            raise ConfigError(
                f"{file}: relay.field = {relay.field!r} is another axis's too; give each its own"
            )
        check_machine(config, file)
        axes[name] = config
    return axes


def outside(config: Config, namespace: str) -> list[str]:
    """Assignments with which an axis, from its own namespace, reads its signals in `namespace`."""
    signals = {"sensor": config.estimator.sensor, "schedule": config.estimator.schedule}
    return [
        f"estimator.{key}={namespace.rstrip('/')}/{text}"
        for key, text in signals.items()
        if text and not text.startswith("/")
    ]
