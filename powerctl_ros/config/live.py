"""Changes of parameters while the damper runs."""

from collections.abc import Mapping

from .declaration import ConfigError, brief, declarations, values
from .loading import with_overrides
from .schema import CONTROLLERS, Config


def live_values(config: Config, nodes: tuple[str, ...] = CONTROLLERS) -> dict[str, object]:
    """The parameters of `nodes` that can change live, as `node.parameter`."""
    declared = declarations(Config)
    return {
        name: value
        for name, value in values(config).items()
        if declared[name].live and name.partition(".")[0] in nodes
    }


def live_change(config: Config, change: Config | Mapping[str, object]) -> Config:
    """`config` after `change`. Raises `ConfigError` for a parameter that cannot change live."""
    new = change if isinstance(change, Config) else with_overrides(config, change)
    old, declared = values(config), declarations(Config)
    for name, value in values(new).items():
        if value != old[name] and not declared[name].live:
            raise ConfigError(
                f"{name} = {brief(value)}: cannot change while running; start anew with that value"
            )
    return new


def settings_of(config: Config, node: str) -> dict[str, object]:
    """What `node` runs on: its own block, and what a controller takes from the others."""
    own = {name: value for name, value in values(config).items() if name.startswith(f"{node}.")}
    if node not in CONTROLLERS:
        return own
    # The stream tells the damper what its input is, and so a replay must know of it.
    relay = config.relay
    stream = {"relay.type": relay.type, "relay.field": relay.field, "relay.slew": relay.slew}
    return own | live_values(config) | stream
