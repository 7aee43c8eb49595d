"""What goes wrong on the bench: name -> (cause, latest start of parking in s, how to do it)."""

import math

from powerctl_ros.config import load_config
from powerctl_ros.simulation import simulate

HELD = 0.55  # s; the voltage is held within 50 ms, and then for guard.hold_time


def _stop_answering(bench):
    bench.answer = lambda t, y: None


def _answer_nan(bench):
    bench.answer = lambda t, y: bench.guard.command(math.nan, t)


def _raise(bench):
    bench.answer = lambda t, y: 1 / 0


def _lose_compensator(bench):
    bench.loop.link = lambda report: None


def _set(name, value):
    return lambda bench: setattr(bench.rig, name, value)


def _repeat(direction):
    first = []
    return _set(direction, lambda data: first[0] if first else first.append(data) or data)


def _corrupt(data):
    return bytes(byte ^ 0x10 for byte in data)


def make_faults():
    return {
        "commands stop": ("command_stale", HELD, _stop_answering),
        "NaN command": ("command_not_finite", 0.01, _answer_nan),
        "exception in the sample callback": ("software_error", 0.01, _raise),
        "compensator silent": ("compensator_silent", 5.05, _lose_compensator),
        "cable pulled": ("board_error", HELD, lambda bench: bench.rig.unplug()),
        "samples corrupt": ("sensor_silent", HELD, _set("to_host", _corrupt)),
        "samples lost": ("sensor_silent", HELD, _set("to_host", lambda data: b"")),
        "samples repeated": ("sensor_silent", HELD, _repeat("to_host")),
        "commands corrupt": ("board_error", HELD, _set("from_host", _corrupt)),
        "commands lost": ("board_error", HELD, _set("from_host", lambda data: b"")),
        "commands repeated": ("board_error", HELD, _repeat("from_host")),
        "sensor frozen": ("sensor_frozen", 0.21, _set("stuck_reading", 35_000)),
        "sensor out of range": ("sensor_range", HELD, _set("stuck_reading", 65_535)),
    }


def suffer(bench, name):
    """Do it to a lifted bench, and wait until the load is down. Returns its first tick."""
    _, latest, begin = make_faults()[name]
    since = bench.ticks
    begin(bench)
    bench.run(latest + 0.05).run(4.6, batch=20)
    return since


def healthy_run(seconds):
    """The figures of `knock`, and a knock every 500 s, within the limits of hardware.yaml."""
    limits = load_config("hardware").voice_coil_driver.guard
    names = ("position_min", "position_max", "amplitude_max")
    overrides = {f"plant_sim.guard.{name}": getattr(limits, name) for name in names}
    overrides |= {"plant_sim.scenario": "knock", "plant_sim.duration": seconds}

    def knock(rig, _loop, _out):
        if rig.plant.count % 1_000_000 == 999_999:
            rig.plant.rig.load_speed += 0.04

    return simulate(load_config(None, overrides), on_step=knock).trace.figures()
