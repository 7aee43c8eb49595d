"""Why a machine failed its trial. A cause is named only if the trial passes without it."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from powerctl_ros.config import Config
from powerctl_ros.config.loading import with_overrides

from .family import Family, has_lag
from .model import DriveModel

_ENOUGH_RATE, _AMPLE_RATE = 12, 40  # samples in a period
_WIDE = 0.1  # of the frequency or gain, radians of the phase, or periods of the delay
_LIGHT = 0.025  # damping ratio


class Suspect(NamedTuple):
    """The machine and the base config without one hardship, and what to say if that cures it."""

    family: Family
    base: Config
    words: str


def suspects(family: Family, base: Config, limit: float) -> Iterator[Suspect]:
    """The hardships that might explain a failed trial, with the simplest first."""
    machine, model, drive = family.machine, family.nominal, base.power_controller.drive
    period, moved = math.tau / model.poles[0].imag, model.input_gain() * limit

    def sensed(**changes: Any) -> Family:
        return dataclasses.replace(family, machine=dataclasses.replace(machine, **changes))

    hertz = model.poles[-1].imag / math.tau
    if machine.sample_rate < _ENOUGH_RATE * hertz:
        yield Suspect(
            sensed(sample_rate=_AMPLE_RATE * hertz),
            base,
            f"the sensor gives only {machine.sample_rate / hertz:.1f} samples in a period of the "
            f"mode at {hertz:.3g} Hz; use a higher rate",
        )
    gain = max((half_width.gain for half_width in family.half_widths), default=0.0)
    phase = max((half_width.phase for half_width in family.half_widths), default=0.0)
    hertz_share = max((half_width.frequency for half_width in family.half_widths), default=0.0)
    # A trial that fails narrowly may pass after any change, so a narrow interval is no suspect.
    if max(gain, hertz_share, math.radians(phase), family.delay_half_width / period) > _WIDE:
        yield Suspect(
            dataclasses.replace(family, half_widths=(), delay_half_width=0.0),
            base,
            f"the model is too uncertain, by {hertz_share:.0%} in frequency, {gain:.0%} in gain, "
            f"{phase:.0f} deg in phase and {family.delay_half_width * 1e3:.0f} ms in delay; "
            "identify it from a longer or harder experiment",
        )
    if zone := machine.drive.dead_zone:
        yield Suspect(
            sensed(drive=dataclasses.replace(machine.drive, dead_zone=0.0)),
            base,
            f"the drive's dead zone of {zone:.3g} swallows the smaller pushes; have it removed",
        )
    if abs(model.feedthrough) > model.input_gain() and not family.table:
        plain = dataclasses.replace(model, feedthrough=0.0, gain=model.gain * (not has_lag(model)))
        yield Suspect(
            dataclasses.replace(family, nominal=plain),
            base,
            "the sensor reads each push itself, which hides the swing; try a smaller --limit, or a "
            "sensor that sees only the swing, such as an angle or a level",
        )
    if drive.slew or drive.command_max or machine.drive != DriveModel():
        free = {f"power_controller.drive.{name}": 0.0 for name in ("slew", "command_max")}
        yield Suspect(
            sensed(drive=DriveModel()),
            with_overrides(base, free),
            "the drive's limits let too little of a push through; check --slew and --command-max",
        )
    yield Suspect(
        sensed(noise=min(machine.noise / 10, moved / 300)),
        base,
        f"a push of --limit {limit:g} moves it by {moved:.3g}, and its noise is "
        f"{machine.noise:.3g}; allow a larger push, or use a better sensor",
    )
    if (ratio := -model.poles[0].real / abs(model.poles[0])) > _LIGHT and not family.table:
        poles = [complex(-_LIGHT / 5 * pole.imag, pole.imag) for pole in model.poles]
        yield Suspect(
            dataclasses.replace(
                family, nominal=dataclasses.replace(model, poles=poles).steady_as(model)
            ),
            base,
            f"with a damping ratio of {ratio:.2g}, it stops as fast by itself; leave it be",
        )
    if family.table:
        return
    simpler = {
        f"its delay of {model.delay / period:.2f} periods is too long; shorten it": (
            dataclasses.replace(model, delay=0.0)
        ),
        "its modes cannot all be damped through this input; stiffen or damp the faster ones": (
            dataclasses.replace(model, poles=model.poles[:1], residues=model.residues[:1])
        ),
    }
    for words, nominal in simpler.items():
        if nominal != model:
            yield Suspect(dataclasses.replace(family, nominal=nominal), base, words)
