"""The model, the filter and the planner against closed forms, filterpy and python-control."""

import cmath
import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.config import load_config
from powerctl_ros.control import constants
from powerctl_ros.control.filter.averaging import Averager, Block
from powerctl_ros.control.filter.multiple_model import Bounds, MultipleModel
from powerctl_ros.control.filter.sines import fit_sines
from powerctl_ros.control.inputs import InputHistory
from powerctl_ros.control.machine.shaping import Shaper, shaper_for
from powerctl_ros.control.model import Model
from powerctl_ros.control.paper.law import DelayedLaw
from powerctl_ros.control.prior import prior_model
from powerctl_ros.control.rig.cost import cost_to_go, cost_weights
from powerctl_ros.control.rig.planner import LevelPlanner
from powerctl_ros.control.sensor import Sensor
from powerctl_ros.control.signals import Belief, DamperState

TWO_MODES = Model([-0.1 + 2j, -0.2 + 5j], [-1 + 0.2j, 0.3j], gain=0.9, leak=0.3, feedthrough=0.1)


def matrices(model):
    """A and B of (z, Re q, Im q)."""
    poles, residues = np.diag(model.poles), np.array(model.residues)
    A = np.zeros((2 * len(poles) + 1,) * 2)
    A[0, 0], A[1:, 1:] = (
        -model.leak,
        np.block([[poles.real, -poles.imag], [poles.imag, poles.real]]),
    )
    return A, np.r_[model.gain, residues.real, residues.imag][:, None]


@given(st.floats(0.01, 0.3), st.lists(st.floats(-2, 2), min_size=1, max_size=4))
def test_the_model_advances_as_python_controls_zero_order_hold_does(dt, inputs):
    control = pytest.importorskip("control")
    system = control.c2d(control.ss(*matrices(TWO_MODES), np.eye(5), 0), dt)
    x = np.array([0.3, 1.0, -0.5, 0.2, 0.7])
    z, q, _ = TWO_MODES.advance(x[0], x[1:3] + 1j * x[3:], inputs, dt)
    for u in inputs:
        x = system.A @ x + system.B[:, 0] * u
    assert np.r_[z, np.real(q), np.imag(q)] == pytest.approx(x, abs=1e-9)


def test_the_mean_reading_and_the_response_have_their_closed_forms():
    control = pytest.importorskip("control")
    assert Model([2j], [1.0]).advance(0.5, [1.0], [0.0] * 2, 0.3)[2] == pytest.approx(
        0.5 + math.sin(1.2) / 1.2
    )
    system = control.ss(*matrices(TWO_MODES), [[1, 1, 1, 0, 0]], 0.1)
    assert TWO_MODES.response(3.0) == pytest.approx(system(3j))


@given(st.floats(-5, 5), st.floats(0, 2))
def test_the_dead_zone_takes_the_friction_off(net, friction):
    expected = math.copysign(max(abs(net) - friction, 0), net)
    assert Model([1j], [1.0], friction=friction).dead_zone(net) == pytest.approx(
        expected, abs=1e-12
    )


@pytest.mark.parametrize("denominator", [[0.003, 1, 0], [0.003, 1, 0.5], [0.01, 1], [1]])
def test_the_prior_has_the_residue_that_g_gives_at_the_resonance(denominator):
    settings = {
        "numerator": [4.0],
        "denominator": denominator,
        "friction_voltage": 0,
        "delay": 0.01,
    }
    config = load_config(None, {f"power_controller.{k}": v for k, v in settings.items()})
    near = 16.33 * (1 + 1e-6)
    expected = DelayedLaw(config).response(near) / (16.33**2 - near**2)
    assert prior_model(config).response(near) == pytest.approx(expected, rel=1e-3)


def test_one_update_of_the_estimator_is_filterpys_cubature_filter(monkeypatch):
    kalman = pytest.importorskip("filterpy.kalman")
    monkeypatch.setattr(MultipleModel, "_add_process_noise", lambda *_: None)
    prior, inputs = prior_model(load_config()), InputHistory(0.0, 4.3)
    bounds = Bounds(5, 50, 0.6, 0.1, 0.001, 3.0)
    filters = MultipleModel(prior, bounds, [[16.0]], 0.05, 1, [constants.CALM])
    filters.start_from(0.01, [0.002j], 1e-4)

    def joint(x, dt):
        model, z, q = filters._unpack(x[:-1].tolist())
        z, (q,), reading = model.advance(z, q, [4.3] * constants.SUBSTEPS, dt / constants.SUBSTEPS)
        return np.r_[z, x[1:6], q.real, q.imag, x[8:10], reading]

    # With alpha 1 and kappa -1, the unscented points of eleven states are the cubature points of
    # ten, and the eleventh carries the block's mean.
    points = kalman.MerweScaledSigmaPoints(
        11, 1.0, 0.0, -1.0, sqrt_method=lambda P: np.linalg.cholesky(P).T
    )
    peer = kalman.UnscentedKalmanFilter(11, 1, 0.02, lambda x: x[-1:], joint, points)
    peer.x, peer.P = np.r_[filters.x[0], 0.0], np.diag(np.r_[filters.P[0].diagonal(), 1e-30])
    peer.Q, peer.R = np.zeros((11, 11)), np.array([[1e-10]])
    peer.predict()
    peer.update(np.array([0.0096]))
    filters.update(Block(0.0, 0.02, 0.0096, 1e-10), inputs, 1e-5, is_partial=False)
    assert filters.x[0] == pytest.approx(peer.x[:-1], rel=1e-6, abs=1e-10)
    assert filters.P[0].diagonal() == pytest.approx(peer.P.diagonal()[:-1], rel=1e-5, abs=1e-22)


def test_the_cost_to_go_is_python_controls_sampled_lqr(monkeypatch):
    control = pytest.importorskip("control")
    from scipy.linalg import expm

    monkeypatch.setattr(constants, "HORIZON", 50)
    (A, B), weights = matrices(TWO_MODES), cost_weights(TWO_MODES, 0.74, 0.2)
    held = np.block([[A, B], [np.zeros((1, 6))]])
    van_loan = expm(0.5 * np.block([[-held.T, weights], [0 * held, held]]))
    step = van_loan[6:, 6:]
    stage = step.T @ van_loan[:6, 6:]
    stage = (stage + stage.T) / 2
    K, P, _ = control.dlqr(step[:5, :5], step[:5, 5:], stage[:5, :5], stage[5:, 5:], stage[:5, 5:])
    ours = cost_to_go(TWO_MODES, 0.0, weights, 0.5)
    assert ours[0] == pytest.approx(K[0], rel=0.01, abs=0.002)
    assert ours[1] == pytest.approx(P, rel=0.01, abs=0.002)


@pytest.mark.parametrize("sign", [1, -1])
def test_on_one_mode_the_planner_moves_the_actuator_towards_the_load_around_its_peak(sign):
    config = load_config()
    model = prior_model(config)
    planner = LevelPlanner(config)
    planner.prior = dataclasses.replace(model, delay=0)
    mode = sign * 0.002 * cmath.exp(-2.5j)  # the peak comes in 2.5 rad
    push = planner.plan(Belief(DamperState.DAMPING, model, 0, [mode], 0, 0, model.offset, 0))
    assert 0.5 < push.start * 16.33 < 2.0
    assert 0.5 < sign * push.size < 0.152 + 0.002 / model.input_gain() * 1.3


def test_switches_do_not_pile_up_behind_one_that_still_waits():
    config = load_config()
    model = prior_model(config)
    planner = LevelPlanner(config)
    for t in np.arange(0, 0.5, 0.02):
        mode = 0.002 * cmath.exp(16.33j * t - 2.5j)
        push = planner.plan(
            Belief(DamperState.DAMPING, model, 0, [mode], 0, 0, model.offset, 0, time=t)
        )
        assert push.start < t + 1.2 * model.half_period()


@given(st.floats(8, 14), st.floats(20, 60), st.floats(0.2, 1))
def test_two_sines_on_a_slope_are_found(first, second, share):
    t = np.arange(-70, 0) / 50
    y = 3 + 0.2 * t + np.cos(first * t + 1) + share * np.sin(second * t)
    bias, sines = fit_sines(t, y, 6, 90, 2)
    assert sorted(omega for omega, _ in sines) == pytest.approx([first, second], rel=1e-3)
    assert bias == pytest.approx(3, abs=0.01)


def test_a_blocks_mean_ignores_outliers_and_a_gap_has_none():
    rng, averager = np.random.default_rng(0), Averager(0.02, 0.0, 0.0)
    t = np.arange(1, 801) / 2000
    y = t + rng.normal(0, 1e-4, len(t))
    y[700] += 0.5
    blocks = [
        averager.average([(a, b, 0, 0) for a, b in zip(t[n:][:40], y[n:], strict=False)])
        for n in range(0, 800, 40)
    ]
    assert [b.mean for b in blocks] == pytest.approx(
        [(b.start + b.end) / 2 for b in blocks], abs=1e-4
    )
    assert averager.noise == pytest.approx(1e-4, rel=0.2)
    assert math.isnan(averager.average([(0.6, 0.6, 0, 0)]).mean)


@pytest.mark.parametrize(
    ("kind", "off", "most"), [("zv", 1, 1e-9), ("zvd", 1.1, 0.03), ("ei", 1.18, 0.051)]
)
def test_a_shaper_leaves_the_ringing_that_theory_says(kind, off, most):
    model = Model([-0.002 + 2j, -0.005 + 5j], [1.0, 1.0])
    impulses = shaper_for(model, kind)
    assert sum(share for _, share in impulses) == pytest.approx(1)
    for pole in model.poles:
        assert abs(sum(share * cmath.exp(-off * pole * t) for t, share in impulses)) < most


def test_a_shaped_step_comes_in_stages_and_ends_exactly():
    shaper = Shaper([(0.0, 0.25), (1.0, 0.5), (2.0, 0.25)])
    shaper.restart(0.1)
    shaper.add(5.0, 0.3)
    assert [shaper.at(t) for t in (5.0, 6.5)] == pytest.approx([0.15, 0.25])
    assert shaper.at(7.0) == 0.3


@pytest.mark.parametrize("every", [2, 5])
def test_a_second_publishers_zeros_are_learnt_and_a_real_zero_is_kept(every):
    stray, real = Sensor(), np.round(0.5 * np.cos(np.arange(2000) / 50), 3)
    assert not any(math.isnan(stray.clean(y)) for y in real)
    mixed = [
        y for n, value in enumerate(real + 1) for y in ([value, 0.0] if n % every == 0 else [value])
    ]
    assert [stray.clean(y) for y in mixed].count(0.0) <= 3
