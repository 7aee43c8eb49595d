"""Brings stored configs, model files and bags up to date. Nothing else knows of earlier releases.

Each function takes what was read, and leaves what is already of today as it is.
"""

import types
from collections.abc import Mapping
from typing import Any

Values = dict[str, object]

RETIRED = ("estimator.input", "estimator.joint", "power_controller.hold")
EARLIER_TOPICS = {"push_plan": "plan"}

# For a bag whose settings lack a parameter: the value that does what its release did.
_BEFORE_IT_EXISTED: dict[str, Values] = {
    "power_controller": {"power_controller.centring": 0.0, "power_controller.coil": True},
    "pi_regulator": {"pi_regulator.smoothing": 0.0},
}
_ADDED_IN_MODEL_FORMAT_3: Values = {
    **{f"uncertainty.{name}": () for name in ("frequencies", "damping_ratios", "gains", "phases")},
    **dict.fromkeys(("uncertainty.delay", "drive.dead_zone", "drive.command_max", "drive.slew"), 0),
}
_TRIM = -1.0  # the `tolerance` of a Compensation whose `voltage` was a trim


def migrate_parameters(given: Mapping[str, object]) -> Values:
    """`input` and `joint` become the `sensor`. `hold` is dropped, as the model now decides it."""
    kept = {name: value for name, value in given.items() if name not in RETIRED}
    joint = f"joint_states.position.{given.get('estimator.joint', '')}"
    sensor = {"joint_state": joint, "float64": "position.data"}.get(
        str(given.get("estimator.input"))
    )
    return (
        kept | {"estimator.sensor": sensor} if sensor and not kept.get("estimator.sensor") else kept
    )


def migrate_model(version: str, document: Values) -> tuple[str, Values]:
    """A machine of format 2 is one of format 3 with no intervals and no limits."""
    return ("3", _ADDED_IN_MODEL_FORMAT_3 | document) if version == "2" else (version, document)


def migrate_settings(node: str, recorded: Values) -> list[tuple[str, Values]]:
    """One Settings message of a bag, as the (node, parameters) that today's nodes would send."""
    found = [(node, migrate_parameters(_BEFORE_IT_EXISTED.get(node, {}) | recorded))]
    limit = "power_controller.max_voltage"
    if node == "power_controller" and limit in recorded and "pi_regulator.kp" not in recorded:
        found.append(("pi_regulator", {limit: recorded[limit]}))  # which followed without a word
    return found


def migrate_supervision(message: Any) -> Any:
    """No other axis could pause or stop this one."""
    return types.SimpleNamespace(**{"others": 0} | vars(message))


def migrate_compensation(message: Any) -> Any:
    """A trim was sent as a tolerance of -1, and smoothing as a lasting push of 0 V."""
    if not hasattr(message, "tolerance"):
        return message
    trim = message.voltage if message.tolerance == _TRIM else 0.0
    smooth = not message.voltage and message.valid_until != message.apply_at
    named = {"voltage": message.voltage - trim, "trim": trim, "smooth": smooth}
    return types.SimpleNamespace(**vars(message) | named)
