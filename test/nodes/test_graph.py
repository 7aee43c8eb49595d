"""The real nodes over DDS, with the simulated plant."""

import json
import re
import signal
import sys
from pathlib import Path

import pytest

msg = pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")

from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64
from std_srvs.srv import SetBool

from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop
from powerctl_ros.nodes.runtime.qos import LATCHED
from powerctl_ros.nodes.runtime.transport import PROFILE_VARIABLES
from powerctl_ros.recordings.messages import seconds
from powerctl_ros.recordings.run_bag import RunBag
from support import ROOT
from support.processes import executable

NODES = ("plant_sim", "estimator", "power_controller", "pi_regulator")


def figures_of(process):
    assert process.wait(200) == 0, process.output
    return json.loads(process.output[process.output.index("{\n") :])


@pytest.mark.parametrize(
    ("preset", "composed"), [("paper", True), ("default", True), ("default", False)]
)
def test_the_lockstep_graph_gives_control_loops_voltages(processes, probe, preset, composed):
    # The commands go through the probe, so the run waits for it and it misses none.
    samples, commands = probe.collect(msg.Measurement, "measurement", LATCHED), []
    onward = probe.node.create_publisher(msg.Command, "command", LATCHED)
    probe.node.create_subscription(
        msg.Command, "answer", lambda m: commands.append(m) or onward.publish(m), LATCHED
    )
    words = [
        "--config",
        preset,
        "--set=plant_sim.lockstep=true",
        "--set=power_controller.start_time=1",
    ]
    for program in [("powerctl_nodes", *NODES)] if composed else zip(NODES):
        processes.node(
            *program, *words, namespace=probe.namespace, ros=("-r", "pi_regulator:command:=answer")
        )
    probe.wait_for(lambda: min(len(samples), len(commands)) >= 4500, "2.25 s of the run")
    loop = ControlLoop(load_config(preset, {"power_controller.start_time": 1}))
    assert sum(command.compensation != 0 for command in commands[:4500]) > 1000
    for sample, command in zip(samples[:4500], commands, strict=False):
        out = loop.step(seconds(sample.header.stamp), sample.position)
        assert command.voltage == pytest.approx(out.voltage, abs=1e-9)


def test_the_papers_experiment_has_two_commutations_a_period_on_the_topic(processes, probe):
    words = (
        "--config",
        "paper",
        "--lockstep",
        "--duration",
        12,
        "--namespace",
        probe.namespace,
        "--json",
    )
    figures = figures_of(processes.powerctl("run", *words))
    assert figures["residual_amplitude_m"] < 1e-3
    assert figures["commutations_per_period"] == pytest.approx(2, abs=0.1)


def test_a_real_time_run_with_live_changes_replays_exactly(processes, probe, powerctl, tmp_path):
    pytest.importorskip("rosbags")
    estimates = probe.collect(msg.Estimate, "estimate")
    run = processes.powerctl(
        "run", "--duration", 600, "--record", "bag", "--namespace", probe.namespace, "--json"
    )

    def let_pass(count=10):
        goal = len(estimates) + count
        probe.wait_for(lambda: len(estimates) > goal, "estimates")

    let_pass()
    assert probe.set("pi_regulator", "kp", 120).successful
    assert probe.set("power_controller", "damping_fraction", "5e-1").successful
    probe.publisher(Float64, "reference").publish(Float64(data=0.012))
    let_pass(20)
    assert probe.call("power_controller/enable", SetBool, data=False).success
    let_pass(30)
    values = {pair.key: pair.value for pair in probe.diagnosis("plant_sim", "active").values}
    assert values.keys() >= {"rate_hz", "latency_p50_s", "latency_p99_s", "overruns"}
    run.ctrl_c()
    assert figures_of(run)["fault"] is None
    figures = json.loads(powerctl("replay", tmp_path / "bag", "--json")[1])
    assert figures["max_voltage_difference_v"] <= 1e-9
    assert (figures["live_changes"], figures["lost_samples"], figures["warnings"]) == (3, 0, [])


def test_the_fast_side_waits_for_the_link_and_records_the_far_node_too(processes, probe, tmp_path):
    pytest.importorskip("rosbags")
    far = "power_controller.damping_fraction=0.5"
    processes.node("power_controller", "--set", far, namespace=probe.namespace)
    words = ("--side=fast", "--duration=4", "--record=bag", "--namespace", probe.namespace)
    run = processes.powerctl("run", *words, "--json")
    assert figures_of(run)["impulses"] > 0
    assert "for the other machine" in run.output
    bag = RunBag(tmp_path / "bag")
    assert any(item.voltage for item in bag.load().compensations)
    assert far in bag.first_assignments()


def test_results_do_not_depend_on_the_clock_topic(processes, probe):
    def residual(*words):
        run = processes.powerctl(
            "run", "--lockstep", "--duration", 2, "--namespace", probe.namespace, "--json", *words
        )
        probe.wait_for(lambda: clock.publish(Clock()) or run.poll() is not None, "the end")
        return figures_of(run)["effort_v2s"]

    clock = probe.node.create_publisher(Clock, "/clock", 1)
    assert residual(*(f"--set={node}.use_sim_time=true" for node in NODES)) == residual() > 0


def test_two_rigs_in_two_namespaces_leave_each_other_alone(processes, probe):
    def start(name, stiffness):
        words = (
            "--namespace",
            f"{probe.namespace}/{name}",
            f"--set=plant_sim.stiffness_scale={stiffness}",
        )
        return processes.powerctl("run", "--lockstep", "--duration", 3, "--json", *words)

    soft, stiff = map(figures_of, [start("soft", 0.64), start("stiff", 1.44)])
    assert stiff["frequency_hz"] / soft["frequency_hz"] == pytest.approx(1.5, rel=0.01)


def test_the_simulated_plant_has_the_guard_and_its_services(processes, probe):
    faults = probe.collect(msg.Fault, "fault", LATCHED)
    words = ("--set=plant_sim.guard.position_max=0.0145", "--set=plant_sim.guard.park_rate=20")
    processes.node(
        "powerctl_nodes",
        *NODES,
        *words,
        "--set=pi_regulator.reference=0.014",
        namespace=probe.namespace,
    )
    assert probe.diagnosis("plant_sim", "travel").level == b"\x02"
    assert not probe.call("arm").success
    assert probe.set("pi_regulator", "reference", 0.008).successful
    probe.wait_for(lambda: probe.call("clear_fault").success, "the load to be down")
    probe.wait_for(lambda: len(faults) == 2, "the fault and its clearing")
    assert [fault.cause for fault in faults] == ["travel", ""]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_waiting_node_says_what_for_and_ends_cleanly(processes, probe, number):
    plant = processes.node("plant_sim", namespace=probe.namespace)
    plant.await_text("waiting for a publisher of command")
    plant.send_signal(number)
    assert plant.wait(60) == 0
    assert "Traceback" not in plant.output


def test_a_node_opens_no_shared_memory_port_that_a_killed_one_could_have_locked(
    processes, probe, monkeypatch
):
    for name in (*PROFILE_VARIABLES, "FASTDDS_BUILTIN_TRANSPORTS"):
        monkeypatch.delenv(name, raising=False)
    node = processes.node("powerctl_nodes", *NODES, namespace=probe.namespace)
    probe.diagnosis("plant_sim", "active")
    assert not re.search(r"/dev/shm/fast\w+_port", Path(f"/proc/{node.pid}/maps").read_text())


_COUNT_THREADS = """
import atexit, os, runpy, sys
atexit.register(lambda: print("numpy" in sys.modules, len(os.listdir("/proc/self/task"))))
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""


@pytest.mark.parametrize("name", ["estimator", "powerctl"])
def test_numpy_starts_no_threads_to_spin_beside_the_loop(processes, monkeypatch, name):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    run = processes.start(sys.executable, "-c", _COUNT_THREADS, executable(name)[1], "--help")
    assert run.wait(60) == 0, run.output
    assert run.output.splitlines()[-1] == "True 1"


@pytest.mark.parametrize(
    ("ros", "words"),
    [
        (("-p", "kpp:=3"), "did you mean pi_regulator.kp?"),
        (("-p", "kp:=fast"), "pi_regulator.kp = 'fast': must be a number"),
        (("-r", "__node:=mine", "--params-file", "own.yaml"), "would run on defaults"),
    ],
)
def test_a_bad_ros_argument_gives_one_line(processes, probe, tmp_path, ros, words):
    (tmp_path / "own.yaml").write_text((ROOT / "config" / "paper.yaml").read_text())
    node = processes.node("pi_regulator", namespace=probe.namespace, ros=ros)
    assert node.wait(60) == 2
    assert words in node.output
    assert node.output.count("\n") == 1


def test_the_shipped_files_are_ordinary_ros_parameter_files(processes, probe):
    from rcl_interfaces.srv import GetParameters

    files = [
        word
        for name in ("hardware", "default", "paper")
        for word in ("--params-file", ROOT / "config" / f"{name}.yaml")
    ]
    processes.node("estimator", namespace=probe.namespace, ros=files)
    method, gain = probe.call(
        "estimator/get_parameters", GetParameters, names=["method", "frequency_gain"]
    ).values
    assert (method.string_value, gain.double_value) == ("gradient", 1.5e5)


def test_the_worked_example_damps_someone_elses_robot(processes, probe):
    nodes = ("estimator", "power_controller", "compensation_holder")
    processes.node(
        "powerctl_nodes",
        *nodes,
        "--config",
        ROOT / "examples/plugin.yaml",
        namespace=probe.namespace,
    )
    example = (sys.executable, ROOT / "examples/own_robot.py", "--duration", 10)
    robot = processes.start(*example, "--ros-args", "-r", f"__ns:={probe.namespace}")
    assert robot.wait(200) == 0, robot.output
    # Its own PI alone ends near 30 mm.
    assert float(robot.output.split()[-2]) < 1.0
