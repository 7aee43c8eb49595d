"""What happens to the simulated rig, and when."""

import random
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Event:
    """A new reference (m), a kick to the load (m/s), or a factor on the load's mass."""

    time: float
    kind: Literal["reference", "kick", "mass"]
    value: float


@dataclass(frozen=True)
class Scenario:
    """`release_share` scales `plant_sim.release_offset`. A rig `on_stop` starts unpowered."""

    duration: float
    release_share: float = 1.0
    frictionless: bool = False
    on_stop: bool = False
    events: tuple[Event, ...] = ()


START_POSITION = 0.0105

SCENARIOS = {
    "release": Scenario(20.0),
    "release_frictionless": Scenario(20.0, release_share=0.5 / 2.2, frictionless=True),
    "lift_off": Scenario(20.0, release_share=0.0, on_stop=True),
    "steps": Scenario(
        45.0,
        events=(
            Event(6.0, "reference", 0.016),
            Event(16.0, "reference", 0.005),
            Event(26.0, "reference", START_POSITION),
        ),
    ),
    "knock": Scenario(
        200.0,
        events=(Event(8.0, "kick", 0.03), Event(20.0, "kick", -0.05), Event(185.0, "kick", 0.04)),
    ),
    "load_change": Scenario(30.0, events=(Event(10.0, "mass", 1.1),)),
}


def draw_rig(seed: int, rough: bool = False) -> dict[str, object]:
    """Overrides for one member of the rig family; `rough` adds the non-linear extras."""
    draw = random.Random(seed).uniform
    rig = {
        "seed": seed,
        "stiffness_scale": draw(0.6, 1.8),
        "friction_scale": draw(0.0, 1.5),
        "gain_scale": draw(0.9, 1.1),
        "command_delay": draw(0.0, 0.02),
        "noise": draw(5e-6, 30e-6),
        "release_offset": draw(0.0008, 0.0022),
    }
    if rough:
        rig |= {
            "hardening": draw(0.0, 1e4),
            "force_ripple": draw(0.0, 0.05),
            "position_step": 0.04 / 4096,
            "voltage_step": 10 / 4096,
        }
    return {f"plant_sim.{name}": value for name, value in rig.items()}
