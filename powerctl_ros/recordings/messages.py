"""Our topics, and the controller's signals to and from their messages.

A signal's fields have the names of its message's, and its `time` is the stamp. The conversions
only touch attributes, so they serve rclpy's messages and a bag library's alike.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, TypeVar

from powerctl_ros.control.model import Model
from powerctl_ros.control.signals import DamperState, Drive, Supervision, join_time, split_time

_Signal = TypeVar("_Signal")

TOPIC_TYPES = {
    "measurement": "powerctl_ros/msg/Measurement",
    "command": "powerctl_ros/msg/Command",
    "estimate": "powerctl_ros/msg/Estimate",
    "extremum": "powerctl_ros/msg/Extremum",
    "compensation": "powerctl_ros/msg/Compensation",
    "settings": "powerctl_ros/msg/Settings",
    "fault": "powerctl_ros/msg/Fault",
    "belief": "powerctl_ros/msg/Belief",
    "supervision": "powerctl_ros/msg/Supervision",
    "schedule": "powerctl_ros/msg/Schedule",
    "push_plan": "powerctl_ros/msg/Plan",
    "damper_status": "powerctl_ros/msg/DamperStatus",
    "learnt": "powerctl_ros/msg/Learnt",
}
LATCHED_TOPICS = ("settings", "fault", "supervision", "damper_status", "schedule")
_COMPLEX = ("poles", "residues", "modes", "covariances")  # each as two reals in turn
_REAL = ("pushes", "gain_variances")


def seconds(stamp: Any) -> float:
    """A stamp as seconds."""
    return join_time(stamp.sec, stamp.nanosec)


def set_time(stamp: Any, time: float) -> None:
    """Write `time` into a stamp."""
    stamp.sec, stamp.nanosec = split_time(time)


def read_drive(voltage: float, base_voltage: float, active: bool = True) -> Drive:
    """The input, from the two voltages of a Measurement message. There, NaN is unknown."""
    known = math.isfinite(voltage + base_voltage)
    return Drive(active, base_voltage, voltage) if known else Drive(active)


def fill(message: Any, signal: Any, array: Callable[[list[float]], Any] = list) -> Any:
    """Write `signal` into `message`, whose arrays `array` makes, and return it."""
    for name in (field.name for field in dataclasses.fields(signal)):
        value = getattr(signal, name)
        if isinstance(value, Model):
            fill(message, value, array)
        elif hasattr(old := _field(message, name), "nanosec"):
            set_time(old, value)
        elif name in _COMPLEX:
            setattr(message, name, array([float(x) for z in value for x in (z.real, z.imag)]))
        else:
            setattr(message, name, array(value) if name in _REAL else type(old)(value))
    return message


def read(kind: type[_Signal], message: Any) -> _Signal:
    """The signal of that `kind` in `message`. A state that is not known reads as STOPPED."""

    def value(name: str) -> Any:
        if name == "model":
            return read(Model, message)
        if hasattr(found := _field(message, name), "nanosec"):
            return seconds(found)
        if name in _COMPLEX:
            return list(map(complex, found[::2], found[1::2]))
        if name == "state":
            return DamperState(found) if found < len(DamperState) else DamperState.STOPPED
        return tuple(map(float, found)) if name in _REAL else found

    return kind(*(value(field.name) for field in dataclasses.fields(kind)))  # type: ignore[arg-type]


def read_supervision(message: Any) -> Supervision:
    """As `read`, but what cannot be understood allows nothing."""
    if message.state >= len(DamperState) or not message.allowed >= 0.0:
        return Supervision(DamperState.STOPPED, 0.0, "the supervisor's message is not understood")
    return read(Supervision, message)


def _field(message: Any, name: str) -> Any:
    return message.header.stamp if name == "time" else getattr(message, name)
