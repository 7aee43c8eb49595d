"""Our topics, and the controller's signals to and from their messages.

The conversions only touch attributes, so they serve rclpy's messages and a bag library's alike.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

from powerctl_ros.control.model import Model
from powerctl_ros.control.signals import (
    Belief,
    Compensation,
    DamperState,
    Drive,
    Estimate,
    Extremum,
    Plan,
    Supervision,
    join_time,
    split_time,
)
from powerctl_ros.safety.guard import Fault

TOPIC_TYPES = {
    name.lower(): f"powerctl_ros/msg/{name}"
    for name in (
        "Measurement",
        "Command",
        "Estimate",
        "Extremum",
        "Compensation",
        "Settings",
        "Fault",
        "Belief",
        "Supervision",
        "Outlook",
        "Schedule",
    )
} | {"push_plan": "powerctl_ros/msg/Plan", "damper_status": "powerctl_ros/msg/DamperStatus"}
LATCHED_TOPICS = ("settings", "fault", "supervision", "damper_status", "schedule")
_TRIM = -1.0  # the `tolerance` of a Compensation message whose `voltage` is a trim

_ESTIMATE = ("omega", "amplitude", "bias", "phase", "growth_rate", "noise", "locked")
_EXTREMUM = (
    *("sequence", "sign", "plant_active", "elapsed", "window", "omega"),
    *("amplitude", "bias", "uncertainty", "base_voltage", "growth_rate", "misfit"),
)
_COMPENSATION = ("sequence", "voltage", "expected_position", "tolerance")
_MODEL = ("gain", "leak", "feedthrough", "delay", "offset", "friction", "coupling", "home")
_BELIEF = (
    *("sequence", "plant_active", "elapsed", "rigid", "uncertainty"),
    *("reading", "base", "push", "push_age"),
)


def seconds(stamp: Any) -> float:
    """A stamp as seconds."""
    return join_time(stamp.sec, stamp.nanosec)


def set_time(stamp: Any, time: float) -> None:
    """Write `time` into a stamp."""
    stamp.sec, stamp.nanosec = split_time(time)


def known(number: float) -> float | None:
    """Messages write NaN for what is unknown."""
    return number if math.isfinite(number) else None


def read_drive(
    active: bool, voltage: float, base_voltage: float, push: float, reference: float | None
) -> Drive:
    """The input, from the two voltages of a Measurement message."""
    return Drive(active, known(base_voltage), known(voltage), push, reference)


def read_estimate(message: Any) -> Estimate:
    """The signal in an Estimate message."""
    fields = {name: getattr(message, name) for name in _ESTIMATE}
    return Estimate(time=seconds(message.header.stamp), **fields)


def fill_estimate(message: Any, estimate: Estimate) -> Any:
    """Write `estimate` into `message`, and return it."""
    set_time(message.header.stamp, estimate.time)
    for name in _ESTIMATE:
        setattr(message, name, getattr(estimate, name))
    return message


def read_extremum(message: Any) -> Extremum:
    """The signal in an Extremum message."""
    fields = {name: getattr(message, name) for name in _EXTREMUM}
    return Extremum(
        time=seconds(message.header.stamp), peak_time=seconds(message.peak_time), **fields
    )


def fill_extremum(message: Any, extremum: Extremum) -> Any:
    """Write `extremum` into `message`, and return it."""
    set_time(message.header.stamp, extremum.time)
    set_time(message.peak_time, extremum.peak_time)
    for name in _EXTREMUM:
        setattr(message, name, getattr(extremum, name))
    return message


def read_belief(message: Any) -> Belief | None:
    """The signal in a Belief message; None if its state is unknown."""
    if message.state >= len(DamperState):
        return None
    poles, residues, modes = (
        list(map(complex, parts[::2], parts[1::2]))
        for parts in (message.poles, message.residues, message.modes)
    )
    return Belief(
        state=DamperState(message.state),
        model=Model(poles, residues, **{name: getattr(message, name) for name in _MODEL}),
        modes=modes,
        reference=known(message.reference),
        time=seconds(message.header.stamp),
        **{name: getattr(message, name) for name in _BELIEF},
    )


def fill_belief(message: Any, belief: Belief, array: Callable[[list[float]], Any] = list) -> Any:
    """Write `belief` into `message`, whose arrays `array` makes, and return it."""
    set_time(message.header.stamp, belief.time)
    message.state, model = int(belief.state), belief.model
    message.reference = math.nan if belief.reference is None else belief.reference
    message.poles, message.residues, message.modes = (
        array([float(part) for value in values for part in (value.real, value.imag)])
        for values in (model.poles, model.residues, belief.modes)
    )
    for name in _MODEL:
        setattr(message, name, float(getattr(model, name)))
    for name in _BELIEF:
        setattr(message, name, getattr(belief, name))
    return message


def read_outlook(message: Any) -> Belief | None:
    """The signal in an Outlook message; None if its state is unknown."""
    if belief := read_belief(message.belief):
        belief.slope, belief.travel = message.slope, message.travel
    return belief


def fill_outlook(message: Any, belief: Belief) -> Any:
    """Write `belief` into `message`, and return it."""
    set_time(message.header.stamp, belief.time)
    fill_belief(message.belief, belief)
    message.slope, message.travel = belief.slope, belief.travel
    return message


def read_plan(message: Any) -> Plan:
    """The signal in a Plan message."""
    pushes = tuple(map(float, message.pushes))
    return Plan(seconds(message.header.stamp), message.sequence, message.step, pushes)


def fill_plan(message: Any, plan: Plan) -> Any:
    """Write `plan` into `message`, and return it."""
    set_time(message.header.stamp, plan.time)
    message.sequence, message.step, message.pushes = plan.sequence, plan.step, plan.pushes
    return message


def read_compensation(message: Any) -> Compensation:
    """The signal in a Compensation message, whose frozen fields spell a trim and smoothing."""
    found = Compensation(
        time=seconds(message.header.stamp),
        apply_at=seconds(message.apply_at),
        valid_until=seconds(message.valid_until),
        **{name: getattr(message, name) for name in _COMPENSATION},
    )
    if found.tolerance == _TRIM:
        return dataclasses.replace(found, voltage=0.0, tolerance=0.0, trim=found.voltage)
    return dataclasses.replace(
        found, smooth=not found.voltage and found.valid_until > found.apply_at
    )


def fill_compensation(message: Any, compensation: Compensation) -> Any:
    """Write `compensation` into `message`, and return it."""
    set_time(message.header.stamp, compensation.time)
    set_time(message.apply_at, compensation.apply_at)
    set_time(message.valid_until, compensation.valid_until)
    for name in _COMPENSATION:
        setattr(message, name, getattr(compensation, name))
    if compensation.trim:
        message.voltage, message.tolerance = compensation.trim, _TRIM
    return message


def read_supervision(message: Any) -> Supervision:
    """The signal in a Supervision message. What cannot be understood allows nothing."""
    if message.state >= len(DamperState) or not message.allowed >= 0.0:
        return Supervision(DamperState.STOPPED, 0.0, "the supervisor's message is not understood")
    return Supervision(DamperState(message.state), message.allowed, message.cause)


def read_fault(message: Any) -> Fault:
    """The fault in a Fault message."""
    return Fault(seconds(message.header.stamp), message.cause, message.detail)


def fill_fault(message: Any, fault: Fault) -> Any:
    """Write `fault` into `message`, and return it."""
    set_time(message.header.stamp, fault.time)
    message.cause, message.detail = fault.cause, fault.detail
    return message
