"""The example machines, commissioned as the three commands would."""

import functools

from powerctl_ros.commissioning.machine import examples
from powerctl_ros.commissioning.machine.family import Family
from powerctl_ros.commissioning.machine.fit import fit_modes
from powerctl_ros.commissioning.machine.model import MachineModel
from powerctl_ros.commissioning.machine.trials import machine_config, on_drive
from powerctl_ros.config import load_config
from powerctl_ros.control import Damper
from powerctl_ros.simulation.machines import MACHINES, draw_machine


@functools.cache
def _identified(name, seed):
    machine = draw_machine(name, seed) if seed else MACHINES[name]()
    data = examples.record(machine, seed)
    fit = fit_modes(machine.dt, data.input, data.reading)
    return machine, MachineModel.of(fit, sample_rate=1 / machine.dt)


def commissioned(name, seed=0, hold="levels"):
    """(machine, model, config). Seed 0 is the machine itself, and any other a draw of it.

    For ramps, `tune` is told of the drive.
    """
    machine, model = _identified(name, seed)
    base = load_config(None, {"power_controller.hold": hold})
    if hold == "ramps":
        base = on_drive(base, machine.command, machine.slew, machine.command_max)
    return machine, model, machine_config(Family.of(model), base, machine.limit, 0.74)


def far_from_home(machine, config, seed=0):
    """The share of a kick that is left after 1.5 s, on a joint that has first moved by 0.75 rad."""
    damper, reading, sizes = Damper(config), machine.reset(seed), []
    while machine.time < 5.5:
        if machine.time > 4.0:
            if not sizes:
                machine.excite()
            sizes.append(machine.amplitude)
        command = min(max(machine.time - 0.5, 0.0), 1.5) * 0.5
        reading = machine.step(damper.mix(machine.time, reading, command))
    return sizes[-1] / max(sizes)


def kicked(machine, config, sense=lambda reading: reading):
    """(the amplitude in each of ten periods over the undamped first one's, the damper)."""
    damper = Damper(config)
    size = examples.amplitude(examples.kick(machine, lambda t, y: 0.0, 1.0), 1)
    run = examples.kick(machine, lambda t, y: damper.step(t, sense(y)))
    return [examples.amplitude(run, period) / size for period in range(1, 11)], damper
