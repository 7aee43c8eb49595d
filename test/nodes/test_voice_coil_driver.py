"""The driver node as a process, over the serial protocol and the firmware's core.

The driver goes by the rig's clock, which waits for a busy machine. So no time-out is widened.
"""

import contextlib
import json
import signal

import pytest

msg = pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState

from powerctl_ros.commissioning.model_file import load_model
from powerctl_ros.config import load_config
from powerctl_ros.nodes.startup.graph import open_graph
from support.hardware import MISHAPS, NODES, start_lifted
from support.processes import wait_for
from support.serial_rig import SerialRig
from support.sketch import Sketch, needs_simavr

_GUARD = {"lift_rate": 8.0, "park_rate": 4.0, "compensator_timeout": 2.0}
QUICK = {f"voice_coil_driver.guard.{name}": value for name, value in _GUARD.items()}


@pytest.fixture
def rig():
    with contextlib.closing(SerialRig().start()) as made:
        yield made


@pytest.fixture
def config(rig, tmp_path):
    return rig.write_config(tmp_path / "rig.yaml", QUICK)


@pytest.mark.parametrize("name", MISHAPS)
def test_each_mishap_ends_with_the_load_lowered(processes, probe, rig, config, name):
    victim, number = MISHAPS[name]
    chosen, driver = start_lifted(processes, rig, config, probe.namespace, victim)
    chosen.send_signal(number)
    wait_for(lambda: not any(rig.outputs[-200:]), "0 V")
    assert rig.steps_down() > 20
    assert max(rig.outputs) <= 10.0
    if victim == "all":
        assert driver.wait(60) == (number == signal.SIGUSR1)
        assert number == signal.SIGUSR1 or "Traceback" not in driver.output
    elif victim != NODES[0]:
        cause = "command_stale" if victim == "pi_regulator" else "compensator_silent"
        driver.await_text(f"fault {cause}")


def test_the_lifecycle_the_services_and_a_latched_fault(processes, probe, rig, config):
    def state():
        return probe.call("voice_coil_driver/get_state", GetState).current_state.label

    def change(transition):
        return probe.call(
            "voice_coil_driver/change_state", ChangeState, transition=Transition(id=transition)
        ).success

    samples = probe.collect(msg.Measurement, "measurement")
    processes.node("powerctl_nodes", *NODES, "--config", config, namespace=probe.namespace)
    probe.wait_for(lambda: len(samples) > 200, "the sensor")
    probe.node.destroy_subscription(next(iter(probe.node.subscriptions)))
    assert (state(), any(rig.outputs)) == ("inactive", False)

    assert change(Transition.TRANSITION_ACTIVATE)
    wait_for(lambda: rig.outputs[-1] > 2, "power")
    rig.stuck_reading = 65_535
    assert probe.diagnosis("voice_coil_driver", "sensor_range").level == b"\x02"
    rig.stuck_reading = None
    probe.wait_for(lambda: state() == "inactive" and not rig.outputs[-1], "the safe state")
    assert not change(Transition.TRANSITION_ACTIVATE)
    assert "clear_fault" in probe.call("arm").message

    probe.wait_for(lambda: probe.call("clear_fault").success, "the fault to clear")
    assert probe.call("arm").success
    wait_for(lambda: rig.outputs[-1] > 2, "power")
    assert probe.call("stop").success
    probe.wait_for(lambda: state() == "inactive" and not rig.outputs[-1], "the stop")
    assert change(Transition.TRANSITION_CLEANUP)
    assert change(Transition.TRANSITION_CONFIGURE)


def test_without_a_push_the_coil_has_exactly_its_base_voltage(processes, probe, config):
    samples = probe.collect(msg.Measurement, "measurement")
    words = ("--plant=hardware", "--arm", "--set=power_controller.enabled=false")
    processes.powerctl("run", *words, "--config", config, "--namespace", probe.namespace)

    def active():
        return [sample for sample in samples if sample.state == msg.Measurement.ACTIVE]

    probe.wait_for(lambda: len(active()) > 500, "the closed loop")
    assert len({sample.voltage for sample in active()}) > 10
    assert all(sample.voltage == sample.base_voltage for sample in active())


def test_ten_starts_in_a_row_all_power_the_coil(probe, rig):
    config = load_config(None, rig.overrides | {"voice_coil_driver.guard.park_rate": 100})
    for _ in range(10):
        with open_graph(
            config, NODES, ros_args=["--ros-args", "-r", f"__ns:={probe.namespace}"]
        ) as graph:
            graph.start(arm=True)
            graph.spin_until(lambda graph=graph: rig.outputs[-1] or graph.plant.guard.fault)
            assert graph.plant.guard.fault is None
        wait_for(lambda: not rig.outputs[-1], "0 V")


@needs_simavr
@pytest.mark.timeout(400)
def test_check_identify_tune_and_run_work_on_the_compiled_sketch(processes, probe, tmp_path):
    with contextlib.closing(
        SerialRig(core=Sketch(), stiffness_scale=3.0, gain_scale=1.2).start()
    ) as rig:
        hardware = (
            "--plant",
            "hardware",
            "--arm",
            "--namespace",
            probe.namespace,
            "--out",
            ".",
            "--config",
        )
        steps = (
            ("identify", *hardware, rig.write_config(tmp_path / "rig.yaml", QUICK)),
            ("tune", "model.yaml", "--config", "rig.yaml", "--out", "."),
        )
        check = processes.powerctl("check", "--config", "rig.yaml", "--json")
        check.wait(60)
        failed = {f["name"] for f in json.loads(check.output)["findings"] if f["level"] == "fail"}
        assert not failed
        prompt, rig.from_host = rig.from_host, rig.uneven_link()
        for words in steps:
            step = processes.powerctl(*words)
            assert step.wait(300) == 0, step.output
        assert load_model(tmp_path / "model.yaml").held_out_error < 0.05
        rig.from_host = prompt
        words = "run", "--json", *hardware, "tuned.yaml"
        run = processes.powerctl(*words)
        wait_for(lambda: rig.positions[-1] > 0.0102, "the lift")
        rig.plant.rig.load_speed += 0.05
        wait_for(lambda: rig.amplitude() > 0.001, "the knock")
        wait_for(lambda: rig.amplitude(1.0) < 5e-5, "the damping")
        assert rig.positions[-1] == pytest.approx(0.0105, abs=0.001)
        run.ctrl_c()
        assert run.wait(100) == 0, run.output
        assert json.loads(run.output[run.output.index("{\n") :])["frequency_hz"] == pytest.approx(
            4.5, rel=0.03
        )
        wait_for(lambda: not rig.outputs[-1], "0 V")
