"""A look at the board and the sensor, with no power to the coil."""

import math
import os
from dataclasses import dataclass

import numpy as np

from powerctl_ros.config import Config
from powerctl_ros.safety.travel import reference_refusal, travel_of

from .board import Board, BoardError, Sample, one_line, open_board
from .calibration import MISSING, Calibration

_RATE_TOLERANCE = 0.05
_MOST_LOST = 0.01
_NOISY = 1e-4  # m rms
_HEAT_MARGIN = 0.85  # of guard.voltage_rms_max, which leaves room for the pushes


@dataclass(frozen=True)
class Finding:
    """One line of the check. `level` is `ok`, `warn` or `fail`."""

    name: str
    level: str
    text: str


@dataclass
class Check:
    """The findings, and the numbers behind them."""

    findings: list[Finding]
    figures: dict[str, float]

    @property
    def passed(self) -> bool:
        """Whether nothing failed."""
        return all(finding.level != "fail" for finding in self.findings)

    def note(self, name: str, good: bool, text: str, advice: str = "", level: str = "fail") -> None:
        """Add a finding; `advice` is shown only if it is not `good`."""
        self.findings.append(
            Finding(name, "ok" if good else level, text if good else text + advice)
        )


def check_rig(config: Config, seconds: float) -> Check:
    """Listen to the board for `seconds`. Only 0 V is ever written."""
    check = Check([Finding("config", "ok", "every parameter is valid")], {})
    settings = config.voice_coil_driver
    calibration = Calibration(settings.calibration)
    points = f"{len(settings.calibration.volts)} points"
    check.note("calibration", calibration.given, points if calibration.given else MISSING)
    reference, guard = config.pi_regulator.reference, settings.guard
    refusal = reference_refusal(reference, travel_of(config, "voice_coil_driver"))
    check.note("reference", not refusal, refusal or f"{reference * 1e3:g} mm")
    holding = config.pi_regulator.gravity_voltage
    advice = f", too near guard.voltage_rms_max = {guard.voltage_rms_max:g} V; check the coil"
    cool = holding < _HEAT_MARGIN * guard.voltage_rms_max
    check.note("heating", cool, f"the load is held by {holding:.2f} V", advice, "warn")
    _judge_network(check)
    try:
        board = open_board(settings)
        try:
            samples, rate, pause = _listen(board, seconds)
        finally:
            board.close()
    except Exception as error:
        check.note("board", False, one_line(error))
        return check
    check.note("board", True, board.description)
    advice = "; a killed driver leaves its voltage on the coil, so fit an emergency stop"
    check.note("watchdog", board.watchdog, "present" if board.watchdog else "none", advice, "warn")
    steady = abs(rate / settings.sample_rate - 1) < _RATE_TOLERANCE
    advice = (
        f"; expected {settings.sample_rate:g} Hz with under 1 % lost; "
        "check the cable and sample_rate"
    )
    text = f"{rate:.0f} Hz, {board.lost} lost"
    check.note("sample rate", steady and board.lost <= _MOST_LOST * len(samples), text, advice)
    check.figures |= {"sample_rate_hz": rate, "lost_samples": board.lost}
    _judge_pause(check, config, pause)
    _judge_sensor(check, config, calibration, [sample.volts for sample in samples])
    return check


def _judge_network(check: Check) -> None:
    setting = os.environ.get
    reach = setting("ROS_AUTOMATIC_DISCOVERY_RANGE") or "SUBNET"
    local = reach in ("LOCALHOST", "OFF") and not setting("ROS_STATIC_PEERS")
    secure = (setting("ROS_SECURITY_ENABLE"), setting("ROS_SECURITY_STRATEGY"))
    if local or secure == ("true", "Enforce"):
        check.note("network", True, "this machine only" if local else "closed by SROS 2")
        return
    peers = "ROS_STATIC_PEERS" if reach in ("LOCALHOST", "OFF") else "the subnet"
    text = f"any ROS 2 program on {peers} in domain {setting('ROS_DOMAIN_ID') or 0} can arm the rig"
    advice = "; export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST, or see docs/safety.md"
    check.note("network", False, text, advice, "warn")


def _judge_pause(check: Check, config: Config, pause: float) -> None:
    guard = config.voice_coil_driver.guard
    parks = pause > guard.command_timeout + guard.hold_time
    outcome = "park the load" if parks else "interrupt the damping with a hold"
    advice = f", which would {outcome}; lighten the host's load, or use --priority"
    text, level = f"the longest was {pause * 1e3:.0f} ms", "fail" if parks else "warn"
    check.note("host pauses", pause < guard.command_timeout, text, advice, level)
    check.figures["longest_pause_s"] = pause


def _listen(board: Board, seconds: float) -> tuple[list[Sample], float, float]:
    """The samples, their rate, and the longest wait for one."""
    samples: list[Sample] = []
    arrivals, counts = [], []
    end = board.clock() + seconds
    while board.clock() < end:
        if batch := board.read():
            samples += batch
            arrivals.append(board.clock())
            counts.append(len(samples))
        board.write(0.0)
    if len(arrivals) < 5:
        raise BoardError(f"only {len(samples)} samples came in {seconds:g} s; check the cable")
    # Against the host's clock: the board's own stamps would only repeat its claim.
    rate = (counts[-1] - counts[0]) / (arrivals[-1] - arrivals[0])
    return samples, rate, float(np.diff(arrivals).max())


def _judge_sensor(
    check: Check, config: Config, calibration: Calibration, volts: list[float]
) -> None:
    mean = float(np.mean(volts))
    text = f"mean {mean:.4f} V, from {min(volts):.4f} to {max(volts):.4f} V"
    # A load at rest may well stay within one step of a 10-bit converter.
    advice = "; it never changed, so nudge the load during the check to see that the sensor follows"
    check.note("sensor", min(volts) < max(volts), text, advice, "warn")
    check.figures["sensor_mean_v"] = mean
    if not calibration.given:
        return
    positions = np.array([calibration.position(value) for value in volts])
    if not np.isfinite(positions).all():
        check.note(
            "range", False, "readings fall outside the calibration; extend it, or move the sensor"
        )
        return
    guard = config.voice_coil_driver.guard
    inside = guard.position_min <= positions.min() and positions.max() <= guard.position_max
    advice = ", outside the guard's travel; check the calibration's zero"
    check.note("range", bool(inside), f"the load is at {positions.mean() * 1e3:.3f} mm", advice)
    noise = float(np.diff(positions, 2).std() / math.sqrt(6))
    advice = "; the residual will be poor, so check shielding and ground"
    check.note("noise", noise < _NOISY, f"{noise * 1e6:.1f} um rms", advice, "warn")
    check.figures |= {"position_m": float(positions.mean()), "noise_m": noise}
