"""Each kind of damage that labs' files have, on data made here."""

import json
import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from powerctl_ros.analysis.oscillation import analyze
from powerctl_ros.recordings.errors import RecordingError
from powerctl_ros.recordings.repair import repair
from powerctl_ros.recordings.signal import Raw

T = np.arange(1000) / 100


def ring(t, hertz=2.3, decay=0.15, size=0.2):
    return size * np.exp(-decay * t) * np.cos(math.tau * hertz * t)


def changed(values, where, new):
    values = values.copy()
    values[where] = new
    return values


def somewhere(rng, t, count=1):
    return rng.choice(np.arange(30, len(t) // 2), count, replace=False)


def gap(rng, t, y):
    kept = np.ones(len(t), dtype=bool)
    kept[somewhere(rng, t)[0] :][:30] = False
    return t[kept], y[kept]


def clock_step(rng, t, y):
    return t + (np.arange(len(t)) > somewhere(rng, t)[0]) * rng.choice([-0.7, 0.13, 40.0]), y


def second_publisher(rng, t, y):
    at = np.arange(3, len(t), 5)
    return np.insert(t, at, t[at] - 0.003), np.insert(y, at, 0.0)


# In the order in which they would happen: name -> (a word of the warning, the damage)
DAMAGE = {
    "wrap": ("wraps", lambda rng, t, y: (t, (y + 2.6 + math.pi) % math.tau - math.pi)),
    "spikes": ("spikes", lambda rng, t, y: (t, changed(y, at := somewhere(rng, t, 3), y[at] + 2))),
    "dropouts": (
        "exactly 0",
        lambda rng, t, y: (t, changed(y, somewhere(rng, t)[0] + np.arange(4), 0)),
    ),
    "bursts": (
        "bursts",
        lambda rng, t, y: (t[np.arange(len(t)) // 20 * 20 + 19] + np.arange(len(t)) % 20 * 2e-5, y),
    ),
    "coarse stamps": ("repeat", lambda rng, t, y: (np.floor(t * 20 + 1e-6) / 20, y)),
    "gap": ("gaps", gap),
    "clock step": ("clock stepped", clock_step),
    "second publisher": ("second publisher", second_publisher),
    "zero stamps": ("stamp of zero", lambda rng, t, y: (changed(t, somewhere(rng, t, 2), 0), y)),
    "wild stamp": ("wild stamp", lambda rng, t, y: (changed(t, somewhere(rng, t), 9e5), y)),
    "duplicates": ("duplicates", lambda rng, t, y: (np.repeat(t, 2), np.repeat(y, 2))),
}


def damaged(kinds, seed=0, hertz=2.3):
    rng = np.random.default_rng(seed)
    t, y = 1000 + T, 0.5 + ring(T, hertz) + rng.normal(0, 1e-4, len(T))
    for name, (_, damage) in DAMAGE.items():
        t, y = damage(rng, t, y) if name in kinds else (t, y)
    return analyze(repair(Raw("x", "", t, y)))


@pytest.mark.parametrize("kind", DAMAGE)
def test_each_kind_is_repaired_and_named(kind):
    found = damaged([kind])
    assert (found.fit.hertz, found.fit.decay) == pytest.approx((2.3, 0.15), rel=0.02)
    assert [DAMAGE[kind][0] in warning for warning in found.warnings][:1] == [True]


def test_a_clean_ring_down_is_left_alone():
    assert damaged([]).warnings == []


@settings(max_examples=40, phases=[Phase.generate])
@given(st.sets(st.sampled_from(list(DAMAGE)), max_size=4), st.integers(0, 999), st.floats(0.8, 5))
def test_any_mixture_gives_the_right_answer_or_names_the_damage(kinds, seed, hertz):
    try:
        found = damaged(kinds, seed, hertz)
        right, told = abs(found.fit.hertz / hertz - 1) < 0.01, " ".join(found.warnings)
    except RecordingError as error:
        right, told = False, str(error)
    words = [DAMAGE[kind][0] for kind in kinds] + ["starts over", "gaps"] * ("clock step" in kinds)
    assert right or any(word in told for word in words), told


def test_two_interleaved_sources_are_refused():
    with pytest.raises(RecordingError, match="two interleaved sources"):
        repair(Raw("x", "", T, np.where(np.arange(1000) % 2, ring(T), 3 + ring(T, 0.4))))


def test_taps_in_a_longer_recording_are_found_and_listed():
    t = np.arange(4000) / 100
    y = sum(
        (t > at) * ring(np.abs(t - at), 2.3, 0.6, size)
        for at, size in ((4, 0.1), (15, 0.3), (28, 0.2))
    )
    figures = analyze(
        repair(Raw("x", "", t, y + np.random.default_rng(0).normal(0, 3e-4, 4000)))
    ).figures()
    assert [item["from_s"] for item in figures["ring_downs"]] == pytest.approx([4, 15, 28], abs=0.3)
    assert (figures["decay_per_s"], figures["warnings"]) == (pytest.approx(0.6, rel=0.02), [])


@pytest.mark.parametrize(
    ("extra", "modes", "word"),
    [
        (lambda t: ring(t, 3.1, 0.3, 0.1), [2.3, 3.1], "second mode"),
        (lambda t: ring(t, 50.0, 0.0, 0.15), [2.3], "mains hum"),
        (lambda t: ring(t, 6.9, 0.45, 0.04), [2.3], "harmonic 3"),
        (
            lambda t: ring(t + 0.15 * (np.exp(-0.3 * t) - 1)) * np.exp(0.02 * t) - ring(t),
            [2.28],
            "drifts",
        ),
    ],
)
def test_only_a_real_mode_is_called_one(extra, modes, word):
    t = np.arange(5000) / 400
    found = analyze(
        repair(Raw("x", "", t, ring(t) + extra(t) + np.random.default_rng(0).normal(0, 3e-4, 5000)))
    )
    assert [mode.hertz for mode in found.modes] == pytest.approx(modes, rel=0.02)
    assert word in found.warnings[0]


def table(heading, *columns):
    np.savetxt("in.csv", np.array(columns).T, "%.10g", ",", header=heading, comments="")
    return "in.csv"


@pytest.mark.parametrize(
    ("name", "scale"), [("timeMs", 1e3), ("TimeUS", 1e6), ("time_ns", 1e9), ("timems", 1e3)]
)
def test_a_time_unit_is_read_in_any_spelling(powerctl, name, scale):
    found = json.loads(
        powerctl("analyze", table(f"{name},x", T * scale + 0.3, ring(T)), "--json")[1]
    )
    assert found["frequency_hz"] == pytest.approx(2.3)


def test_time_since_boot_is_not_taken_for_unix_time(powerctl):
    assert "--time-unit" in powerctl("analyze", table("timestamp,x", 1.5e9 + T * 1e6, ring(T)))[2]


def test_runs_side_by_side_each_have_their_own_time(powerctl):
    path = table("Time (s) Run #1,x Run #1,Time (s) Run #2,x Run #2", T, ring(T), 2 * T, ring(T))
    found = json.loads(powerctl("analyze", path, "--signal", "x Run #2", "--json")[1])
    assert found["frequency_hz"] == pytest.approx(1.15)


def test_a_header_may_stand_beside_the_data(powerctl, tmp_path):
    labels = ["Record Length,1000", "Sample Interval,0.01", ",", "Source,CH1", "Vertical Units,V"]
    rows = zip(labels + [","] * 995, T, ring(T), strict=True)
    (tmp_path / "in.csv").write_text("".join(f"{label},,{t},{y},\n" for label, t, y in rows))
    found = json.loads(powerctl("analyze", "in.csv", "--signal", "CH1", "--json")[1])
    assert (found["frequency_hz"], found["unit"], found["samples"]) == (
        pytest.approx(2.3),
        "V",
        1000,
    )
