"""Rigs that the controller was not written for, and how well their models match them."""

import cmath
import math
import random

from powerctl_ros.simulation.rig import Mechanics


def unknown_rig(number, seed=0):
    """Overrides for rig 0 to 29, whose resonances run from 1 to 15 Hz."""
    draw = random.Random(1000 * seed + number).uniform
    rig = {
        "seed": number,
        "stiffness_scale": (15 ** (number / 29) * math.tau) ** 2 / Mechanics.stiffness,
        "gain_scale": draw(0.7, 1.4),
        "friction_scale": draw(0.2, 2.0),
        "command_delay": round(draw(0, 40)) / 2000,
        "noise": draw(5e-6, 3e-5),
    }
    return {f"plant_sim.{name}": value for name, value in rig.items()}


def model_errors(model, settings):
    """Against the simulator's truth: relative, but the phase in degrees."""
    rig = Mechanics.from_config(settings)
    s = 1j * math.sqrt(rig.stiffness)
    actuator = (s * rig.coil_lag + 1) * (s * s + rig.actuator_damping * s + rig.coupling)
    ratio = model.response(s.imag) / (
        rig.stiffness * rig.gain / actuator * cmath.exp(-s * settings.command_delay)
    )
    return {
        "omega": abs(model.omega / s.imag - 1),
        "gain": abs(abs(ratio) - 1),
        "phase": abs(math.degrees(cmath.phase(ratio))),
        "friction": abs(model.friction_voltage * rig.gain / rig.friction - 1),
        "gravity": abs(model.gravity_voltage * rig.gain / rig.weight - 1),
        "noise": abs(model.noise / settings.noise - 1),
    }
