"""Settings that the chosen law or estimator does not use, so that the user can be told."""

from collections.abc import Collection

from .declaration import OWN_CLASS, is_own_class, values
from .schema import ESTIMATORS, PAPERS_ESTIMATORS, Config

_LAW, _METHOD = "power_controller.law", "estimator.method"
_OF_PREDICTIVE = (
    *("damping_fraction", "centring", "model_omega", "lead"),
    *("friction_voltage", "friction_limit", "quiet_amplitude"),
)
# For each choice, the parameters that only some of its values use. An own class may read any.
_USERS: dict[str, dict[str, tuple[str, ...]]] = {
    _LAW: {
        "power_controller.gain": ("delayed", OWN_CLASS),
        "power_controller.law_parameters": (OWN_CLASS,),
        **{f"power_controller.{name}": ("predictive", OWN_CLASS) for name in _OF_PREDICTIVE},
        "pi_regulator.smoothing": ("predictive",),
    },
    _METHOD: {
        "estimator.method_parameters": (OWN_CLASS,),
        "estimator.tau": (*PAPERS_ESTIMATORS, OWN_CLASS),
        "estimator.harmonic_gain": (*PAPERS_ESTIMATORS, OWN_CLASS),
        "estimator.frequency_gain": ("gradient", OWN_CLASS),
        "estimator.finite_time_gain": ("finite_time", OWN_CLASS),
    },
}
# No one sets all of these by hand, but `tune` and a bag's settings list them.
_LISTED = {f"power_controller.{name}" for name in ("law", "enabled", "damping_fraction", "lead")}


def chosen_among(names: Collection[str]) -> frozenset[str]:
    """Of parameters that are set together, those set on purpose: none, if they are a full list."""
    return frozenset(() if set(names) >= _LISTED else names)


def unused_settings(config: Config) -> dict[str, str]:
    """A sentence for each parameter that the user has chosen, and that changes nothing."""
    current, found = values(config), {}
    for choice, table in _USERS.items():
        value = current[choice]
        for name, users in table.items():
            if name in config.chosen and (OWN_CLASS if is_own_class(value) else value) not in users:
                found[name] = (
                    f"{name} has no effect, because {choice} is {value}; "
                    f"to use it, set {choice}={users[0]}"
                )
    if (
        _METHOD in config.chosen
        and current[_LAW] == "predictive"
        and current[_METHOD] != ESTIMATORS[0]
    ):
        found[_METHOD] = (
            f"{_METHOD} changes the estimates that are shown, but not the pushes, because the "
            f"predictive law has a filter of its own; to act on it, set {_LAW}=delayed"
        )
    return found
