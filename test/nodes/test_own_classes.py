"""A user's own law and estimator in the nodes, on the simulated rig and on the driver."""

import contextlib
import json

import pytest

pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")

from support.own_classes import CAUSES, HERE, LAW, METHOD
from support.processes import wait_for
from support.serial_rig import SerialRig

CONTROLLERS = ("estimator", "power_controller", "pi_regulator")


@pytest.mark.parametrize(
    "named",
    [
        f"{LAW}=examples.own_law:TimeDelay",
        f"{LAW}=powerctl_ros.control.paper.law:DelayedLaw",
        f"{METHOD}=examples.own_estimator:KnownFrequency",
    ],
)
def test_the_nodes_run_it_as_simulate_does_and_their_bag_replays_exactly(
    processes, probe, powerctl, named
):
    words = ("--config", "paper", "--set", named, "--duration", 3.5, "--json")
    run = processes.powerctl(
        "run", "--lockstep", "--namespace", probe.namespace, "--record", "bag", *words
    )
    assert run.wait(200) == 0, run.output
    live = json.JSONDecoder().raw_decode(run.output, run.output.index("{"))[0]
    offline = json.loads(powerctl("simulate", *words)[1])
    assert live["effort_v2s"] == pytest.approx(offline["effort_v2s"], rel=0.01)
    assert live["effort_v2s"] > 0.05
    assert (
        '"max_voltage_difference_v": 0.0,' in powerctl("replay", "bag", "--set", named, "--json")[1]
    )


@pytest.mark.parametrize(
    ("parameter", "name"), [(LAW, "PlanRaises"), (LAW, "FeedbackNan"), (METHOD, "UpdateNan")]
)
def test_a_mistake_in_any_node_parks_the_plant(processes, probe, parameter, name):
    words = ("--set", f"{parameter}={HERE}:{name}", "--set", "plant_sim.guard.park_rate=4")
    run = processes.powerctl("run", "--lockstep", "--namespace", probe.namespace, *words)
    assert run.wait(200) == 1
    assert f"fault {CAUSES[parameter]}: {HERE}:{name}." in run.output
    assert "coil off" in run.output
    assert "Traceback" not in run.output


def test_the_driver_parks_the_coil_and_cannot_be_armed_past_the_failure(processes, probe, tmp_path):
    with contextlib.closing(SerialRig().start()) as rig:
        quick = {f"voice_coil_driver.guard.{name}_rate": 4.0 for name in ("lift", "park")}
        law = {LAW: f"{HERE}:FeedbackFailsWhenHigh"}
        words = ("--config", rig.write_config(tmp_path / "rig.yaml", quick | law))
        processes.node("powerctl_nodes", *CONTROLLERS, *words, namespace=probe.namespace)
        driver = processes.node("voice_coil_driver", *words, "--arm", namespace=probe.namespace)
        driver.await_text("fault law_failed")
        wait_for(lambda: driver.output.rpartition("coil ")[2].startswith("off"), "the descent")
        wait_for(lambda: not any(rig.outputs[-200:]), "0 V")
        assert rig.steps_down() > 20
        assert probe.call("clear_fault").success
        probe.wait_for(lambda: "volts = nan" in probe.call("arm").message, "the fault again")


def test_a_regulator_that_does_not_know_the_law_sends_no_commands(processes, probe):
    processes.node(
        "powerctl_nodes", "plant_sim", "estimator", "pi_regulator", namespace=probe.namespace
    )
    named = ("-p", "law:=examples.own_law:TimeDelay")
    processes.node("power_controller", namespace=probe.namespace, ros=named)
    assert "no commands" in probe.diagnosis("pi_regulator", "give both the same config").message


def test_a_node_names_an_unused_setting_at_its_start_and_when_it_is_set_live(processes, probe):
    words = ("--config", "paper", "--set", "power_controller.lead=0.1")
    node = processes.node("power_controller", *words, namespace=probe.namespace)
    node.await_text("power_controller.lead has no effect")
    assert probe.set("power_controller", "centring", 0.1).successful
    node.await_text("power_controller.centring has no effect")
