import math

import numpy as np
import pytest

from powerctl_ros.config import Config, ConfigError, load_config
from powerctl_ros.config.declaration import changed, declarations, values
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.control import ControlLoop, Damper
from support import ROOT
from support.live import COIL, FIXED, LIVE, change_of, ringing

CRANE = ROOT / "test" / "data" / "b270e2e" / "crane.yaml"
UNDER_OUR_PI = ("pi_regulator.", "power_controller.centring")


def outputs(name, config, change=None, at=0):
    """The pushes; under our PI, also the voltages."""
    part, found = (ControlLoop if name.startswith(UNDER_OUR_PI) else Damper)(config), []
    for n, sample in enumerate(ringing(10)):
        if change and n == at:
            part.configure(change)
        out = part.step(*sample)
        found.append((out.compensation, out.voltage) if isinstance(part, ControlLoop) else (out,))
    return found


# Only a node publishes.
@pytest.mark.parametrize("name", [name for name in LIVE if name != "estimator.publish_rate"])
@pytest.mark.slow
def test_a_live_change_alters_the_pushes_and_reaches_every_part(name):
    _, config, _, new = change_of(name)
    config = with_overrides(config, COIL)
    plain, live = outputs(name, config), outputs(name, config, {name: new}, 250)
    assert live[:250] == plain[:250]
    assert [row[0] for row in live] != [row[0] for row in plain]
    whole = with_overrides(config, {name: new})
    assert outputs(name, config, whole) == outputs(name, whole)


@pytest.mark.parametrize(("kind", "file"), [(Damper, CRANE), (ControlLoop, None)])
def test_every_other_parameter_is_refused_by_name(kind, file):
    damper = kind(config := load_config(file))
    for name in FIXED:
        item, old = declarations(Config)[name], values(config)[name]
        others = [*item.choices, item.low, item.high, not old, "other", (7.0,)]
        new = next(value for value in others if value != old and item._convert(value) is not None)
        with pytest.raises(ConfigError, match=f"^{name} = .*cannot change"):
            damper.configure(changed(config, {name: new}))
    assert damper.config == config


def test_after_a_reset_it_is_as_new():
    config = load_config(None, COIL)
    used, new, samples = Damper(config), Damper(config), ringing(10)
    assert any([used.step(*sample) for sample in samples[:400]])
    used.reset()
    assert [used.step(*s) for s in samples[400:]] == [new.step(*s) for s in samples[400:]]


def test_the_push_keeps_to_the_relays_slew():
    def steepest(slew):
        damper = Damper(load_config(None, COIL | {"relay.slew": slew}))
        return np.abs(np.diff([damper.step(*sample) for sample in ringing(6)])).max() * 200

    assert steepest(2.0) == pytest.approx(2.0)
    assert steepest(0.0) > 20


def test_the_command_goes_through_the_relays_shaper():
    damper = Damper(
        load_config(None, COIL | {"relay.shaper": "zv", "power_controller.enabled": False})
    )
    sent = [(n > 9) + damper.step(n / 100, 0.0, float(n > 9)) for n in range(40)]
    assert sent == pytest.approx([0.0] * 10 + [0.5] * 20 + [1.0] * 10)


def test_stray_zeros_do_not_keep_a_push_from_ending():
    damper, samples = Damper(load_config(None, COIL)), ringing(6)
    for n, (t, y) in enumerate(samples):
        push = damper.step(t, y if n % 10 else 0.0)
        if n > 300 and push:
            break
    strays = [damper.step(t + n / 200, 0.0) for n in range(1, 150)]
    assert (bool(push), any(strays[round(2.8 * 200 * math.pi / 16.3) :])) == (True, False)
