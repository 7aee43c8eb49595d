import collections
import contextlib
import random
import threading

import numpy as np
import pytest

from powerctl_ros.boards import Board, Sample
from powerctl_ros.boards.board import open_board
from powerctl_ros.boards.calibration import Calibration
from powerctl_ros.boards.driver import Driver
from powerctl_ros.config import load_config
from powerctl_ros.config.schema import CalibrationConfig
from powerctl_ros.control.signals import PlantState
from support.bench import Bench
from support.faults import HELD, make_faults, suffer
from support.firmware import Core
from support.processes import wait_for
from support.serial_rig import SerialRig


@pytest.fixture
def bench():
    with contextlib.closing(Bench()) as made:
        yield made


def test_it_lifts_holds_damps_a_knock_and_parks_gently(bench):
    assert not any(bench.run(0.5).rig.outputs)
    rig = bench.lift().run(5.0).rig
    assert rig.positions[-1] == pytest.approx(0.0105, abs=3e-4)
    rig.plant.rig.load_speed += 0.04
    assert bench.run(0.5).rig.amplitude() > 0.001
    assert bench.run(8.0).rig.amplitude() < 1e-4
    bench.driver.stop()
    speeds = [bench.run(0.01).rig.plant.rig.actuator_speed for _ in range(450)]
    assert min(speeds) > -0.025  # a cut to 0 V lands at 64 mm/s
    assert (rig.outputs[-1], rig.plant.rig.actuator, bench.guard.fault) == (0.0, 0.0, None)


@pytest.mark.parametrize("name", make_faults())
def test_each_fault_ends_in_the_safe_state_in_time(name):
    cause, latest, _ = make_faults()[name]
    # Only a sensor with visible noise can be seen to freeze while the load is at rest.
    with contextlib.closing(Bench(bits=16)) as bench:
        since = suffer(bench.lift(), name)
    reaction, height = bench.rig.descent(since)
    assert latest != HELD or bench.rig.steady_after(since) <= 0.05
    assert bench.guard.fault.cause == cause
    assert reaction <= latest
    assert height == pytest.approx(4.03, abs=0.3)
    assert 0.0 == bench.rig.outputs[-1] == min(bench.rig.outputs) < max(bench.rig.outputs) <= 10.0


@pytest.mark.parametrize(("hold_time", "expected"), [(0.5, 0.545), (0, 0.045)])
def test_the_firmware_alone_parks_the_load_when_the_host_dies(hold_time, expected):
    overrides = {"voice_coil_driver.guard.hold_time": hold_time}
    with contextlib.closing(Bench(overrides)) as bench:
        since = bench.lift().ticks
        reaction, height = bench.run(5.5, host=False).rig.descent(since)
    assert reaction == pytest.approx(expected, abs=0.005)
    assert height == pytest.approx(4.03, abs=0.3)


@pytest.mark.parametrize("gap", ["commands stop", "samples lost", "commands lost", "the host"])
def test_a_gap_of_a_fifth_of_a_second_is_held_over_and_moves_nothing(bench, gap):
    rig = bench.lift().run(4.0, batch=8).rig
    since, sound = bench.ticks, (rig.to_host, rig.from_host, bench.answer)
    if gap != "the host":
        make_faults()[gap][2](bench)
    bench.run(0.18, host=gap != "the host")
    rig.to_host, rig.from_host, bench.answer = sound
    bench.run(2.0)
    assert (bench.guard.state, bench.guard.fault, bench.guard.holds) == (PlantState.ACTIVE, None, 1)
    assert np.ptp(rig.positions[since:]) < 5e-4


def test_a_frame_from_before_the_reset_is_not_taken_for_the_first():
    with contextlib.closing(SerialRig()) as rig:
        old = Core()
        stale = [[old.tick()[1] for _ in range(20_000)][-1]]
        rig.to_host = lambda data: (
            stale.pop() if stale and len(rig.outputs) > 40 else data * (not stale)
        )
        threading.Timer(0.1, rig.start).start()
        with contextlib.closing(
            open_board(load_config(None, rig.overrides).voice_coil_driver)
        ) as board:
            assert wait_for(board.read, "samples", timeout=5)


def test_the_port_opens_again_while_the_driver_is_reading_it():
    with contextlib.closing(SerialRig().start()) as rig:
        driver = Driver(load_config(None, rig.overrides).voice_coil_driver, lambda *_: None)
        driver.start()
        with contextlib.closing(driver):
            for _ in range(30):
                driver.trip("sensor_lag", "")
                assert driver.clear() is None


def test_a_board_that_resets_in_mid_run_stays_unpowered(bench):
    bench.lift().rig.core.reset()
    since = bench.ticks
    assert not any(bench.run(0.6).rig.outputs[since:])
    assert bench.guard.fault


def arm_before_the_board_wakes(bench, turns):
    """The board has latched at 0 V, and commands take so many `turns` of the host to reach it."""
    on_the_way = collections.deque([b""] * turns)
    bench.rig.from_host = lambda data: b""
    bench.run(0.1).rig.from_host = lambda data: on_the_way.append(data) or on_the_way.popleft()
    assert bench.driver.arm() is None
    return bench.run(1.5)


@pytest.mark.parametrize("turns", [1, 3, 15])
def test_a_lift_waits_for_a_board_that_has_not_yet_heard_from_the_host(bench, turns):
    outputs = arm_before_the_board_wakes(bench, turns).rig.outputs
    assert bench.guard.fault is None
    assert max(outputs) > 4.0
    assert next(filter(None, outputs)) < 0.2


def test_a_board_that_wakes_too_late_is_a_fault_and_gets_no_kick(bench):
    assert not any(arm_before_the_board_wakes(bench, 400).run(1.0).rig.outputs)
    assert "missed its commands" in bench.guard.fault.detail


def test_pauses_of_20_ms_and_scattered_bad_frames_trip_nothing(bench):
    draw = random.Random(0)

    def damage(data):
        return draw.choices([data, data[:-3], data * 2, draw.randbytes(11)], [94, 2, 2, 2])[0]

    bench.lift()
    bench.rig.to_host = bench.rig.from_host = damage
    for _ in range(20):
        bench.run(0.02, host=False).run(0.2)
    assert (bench.guard.state, bench.guard.fault) == (PlantState.ACTIVE, None)
    assert bench.driver.board.lost > 100


def test_each_sample_has_the_voltage_that_the_coil_had_then(bench):
    seen = []

    def answer(t, _y):
        seen.append(bench.driver.coil_voltage)
        bench.guard.command(2.0 + len(seen) // 50 % 2, t)

    since = bench.lift().ticks
    bench.answer = answer
    for _ in range(5):
        bench.run(0.014, host=False).run(0.04)
    assert seen == bench.rig.outputs[since:]
    assert {2.0, 3.0} <= set(seen)


def test_arming_again_after_a_fault_gives_no_kick(bench):
    suffer(bench.lift(), "commands stop")
    bench.answer = bench.control
    assert "clear_fault" in bench.run(10.0, batch=20).driver.arm()
    assert bench.driver.clear() is None
    since = bench.ticks
    outputs = bench.lift().rig.outputs[since:]
    assert (outputs[:2000] <= 4.0 * np.arange(2000) / 2000 + 0.02).all()
    assert bench.rig.positions[-1] == pytest.approx(0.0105, abs=0.001)


def test_a_publisher_that_blocks_does_not_hold_up_the_guard():
    with contextlib.closing(SerialRig().start()) as rig:
        config = load_config(
            "hardware", rig.overrides | {"voice_coil_driver.guard.sensor_timeout": 10}
        )
        release = threading.Event()

        def publish(_sequence, t, _y):
            driver.guard.command(4.0, t)
            if driver.guard.voltage > 1.0:
                release.wait()

        driver = Driver(config.voice_coil_driver, publish)
        driver.start()
        driver.arm()
        try:
            wait_for(lambda: driver.guard.fault and not any(rig.outputs[-100:]), "the safe state")
        finally:
            release.set()
            driver.close()
    assert driver.guard.fault.cause == "command_stale"
    assert any(rig.outputs)


def test_without_a_calibration_the_coil_is_never_armed():
    none = {
        "voice_coil_driver.calibration.volts": [],
        "voice_coil_driver.calibration.positions": [],
    }
    with contextlib.closing(Bench(none)) as bench:
        assert "calibration" in bench.driver.arm()
        assert not any(bench.run(1.0).rig.outputs)


def test_a_calibration_table_is_interpolated_and_ends_where_it_ends():
    table = Calibration(CalibrationConfig((5.0, 2.0, 1.0), (0.0, 0.006, 0.010)))
    assert [table.position(volts) for volts in (1.0, 1.5, 3.5, 5.0)] == pytest.approx(
        [0.01, 0.008, 0.003, 0]
    )
    assert np.isnan([table.position(volts) for volts in (0.99, 5.01, np.nan)]).all()


class LaggingBoard(Board):
    """Hands over its samples at half the speed at which it takes them."""

    reads = 0

    def clock(self):
        return self.reads / 1000

    def read(self):
        self.reads += 1
        return [Sample(self.reads / 2000, 2.0 + 1e-4 * (self.reads % 2))]

    def write(self, volts):
        pass

    def close(self):
        pass


class SteppedBoard(LaggingBoard):
    now = 0.0

    def clock(self):
        return self.now


class MiscountingBoard(LaggingBoard):
    def output_readback(self):
        return []


def own_board_config(kind):
    settings = {
        "board": f"{__name__}:{kind.__name__}",
        "calibration.volts": [0, 4],
        "calibration.positions": [0, 0.02],
    }
    overrides = {f"voice_coil_driver.{name}": value for name, value in settings.items()}
    return load_config(None, overrides).voice_coil_driver


def test_a_board_of_ones_own_plugs_in_and_faults_if_its_samples_fall_behind():
    samples = []
    driver = Driver(own_board_config(LaggingBoard), lambda *sample: samples.append(sample))
    driver.arm()
    for _ in range(800):
        driver.cycle()
        driver.deliver()
    assert samples[-1][2] == pytest.approx(0.01)
    assert driver.guard.fault.cause == "sensor_lag"


def test_without_a_readback_a_late_sample_has_the_voltage_written_before_it():
    seen, written = [], [0.0]
    driver = Driver(own_board_config(SteppedBoard), lambda *_: seen.append(driver.coil_voltage))
    driver.board.write = written.append
    driver.arm()
    for _ in range(20):
        driver.cycle()
        driver.guard.command(4.0, driver.guard.time)
    driver.deliver()
    assert seen == written[:-1]
    assert len(set(seen)) > 10


def powered_own_board():
    """(a driver with 4 V on a board that has no watchdog, what was written)."""
    driver, written = Driver(own_board_config(SteppedBoard), lambda *_: None), []
    driver.board.write = written.append
    driver.arm()
    for _ in range(2400):
        driver.board.now += 1 / 2000
        driver.cycle()
        driver.guard.command(4.0, driver.guard.time)
    assert written[-1] == 4.0
    return driver, written


def test_the_load_is_lowered_while_a_read_is_blocked():
    driver, written = powered_own_board()
    for _ in range(500):
        driver.board.now += 0.01
        driver.watch()
    assert (driver.guard.fault.cause, written[-1]) == ("sensor_silent", 0.0)


def test_failed_writes_never_end_as_off_and_parking_goes_on_when_they_return():
    driver, written = powered_own_board()

    def run(write):
        driver.board.write = write
        for _ in range(9000):
            driver.board.now += 1 / 2000
            driver.cycle()

    run(lambda _: 1 / 0)
    assert driver.guard.state == PlantState.PARKING
    assert "4.0 V" in driver.stuck
    run(written.append)
    assert (driver.guard.state, driver.stuck, written[-1]) == (PlantState.OFF, None, 0.0)
    assert min(np.diff(written)) > -0.02


def test_a_readback_of_the_wrong_length_is_a_fault():
    driver = Driver(own_board_config(MiscountingBoard), print)
    driver.arm()
    driver.cycle()
    assert "one voltage for each sample" in driver.guard.fault.detail


def test_a_controller_that_falls_behind_gets_fewer_samples_and_catches_up(bench):
    waiting = []
    bench.lift().answer = lambda *sample: waiting.append(sample)
    for _ in range(1500):
        bench.run(0.002)
        # It has time for three of each four samples.
        for _ in waiting[:3]:
            bench.control(*waiting.pop(0))
    assert (bench.guard.fault, bench.guard.holds) == (None, 0)
    assert 3000 < bench.driver.skipped < 4000
