"""Where the load may be asked to go."""

import math

from powerctl_ros.config import Config, ConfigError

Travel = tuple[float, float]


def travel_of(config: Config, plant: str) -> Travel:
    """The guard's limits on the node `plant`, and those of the sensor's calibration."""
    block = getattr(config, plant)
    real = plant == "voice_coil_driver"
    reach = (real and block.calibration.positions) or (-math.inf, math.inf)
    return max(block.guard.position_min, min(reach)), min(block.guard.position_max, max(reach))


def reference_refusal(reference: float, travel: Travel) -> str | None:
    """Why `reference` may not be used, if so."""
    low, high = travel
    if low < reference < high:
        return None
    hint = "; it is in metres, not millimetres" if low < reference / 1e3 < high else ""
    return f"reference = {reference:g}: outside the guard's travel, {low:g} to {high:g} m{hint}"


def check_reference(config: Config, plant: str) -> None:
    """Raise `ConfigError` if the node `plant` cannot go to the configured reference."""
    if refusal := reference_refusal(config.pi_regulator.reference, travel_of(config, plant)):
        raise ConfigError(f"pi_regulator.{refusal}")
