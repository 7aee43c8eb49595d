"""A change of each live parameter, made from its declaration, and a config in which it matters."""

from powerctl_ros.config import Config, load_config
from powerctl_ros.config.declaration import declarations, values

from .signals import sine

COIL = {"power_controller.coil": True}  # for a `Damper`, which is under another's PI
LIVE = [name for name, item in declarations(Config).items() if item.live]
FIXED = [name for name in declarations(Config) if name not in LIVE]
_PAPERS = {"power_controller.law": "delayed", "estimator.method": "gradient"}
# Far from its reference and slow, so that the centring has work to do.
_BASE = {"pi_regulator.reference": 0.012, "pi_regulator.reference_speed": 0.001}
SETUPS = {
    "default": _BASE,
    "gradient": _BASE | _PAPERS,
    "finite_time": _BASE | _PAPERS | {"estimator.method": "finite_time"},
}
_NEEDS = {
    "estimator.frequency_gain": "gradient",
    "estimator.harmonic_gain": "gradient",
    "estimator.finite_time_gain": "finite_time",
    "power_controller.gain": "gradient",
}
# A tenth of these would be no different.
_VALUES = {
    "power_controller.start_time": 1e6,
    "power_controller.delay": 0.02,
    "power_controller.quiet_amplitude": 0.01,
    "power_controller.friction_limit": 0.0,
    "pi_regulator.reference": 0.011,
}


def change_of(name):
    """(its set-up's name, the config, the old value, a new one)."""
    setup = _NEEDS.get(name, "default")
    config = load_config(None, SETUPS[setup])
    old = values(config)[name]
    return setup, config, old, _VALUES.get(name, not old if isinstance(old, bool) else old / 10)


def ringing(periods):
    """(t, y) at 200 Hz, of a load that does not answer."""
    t, y, _ = sine(periods=periods, noise=1e-5, rate=200.0)
    return list(zip(t.tolist(), y.tolist(), strict=True))
