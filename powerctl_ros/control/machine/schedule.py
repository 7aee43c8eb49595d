"""A model that follows a signal, such as a rope's length, a payload or a pose."""

import math

import numpy as np
import scipy

from powerctl_ros.config.schema import ModelConfig, ScheduleConfig

from ..model import Model
from ..prior import modal_model

_BEYOND = 0.25  # of the step between the outermost two models, by which the signal may pass them


class Schedule:
    """Between the models, the period's square and residue / omega^2 follow monotone cubics.

    That is exact for a pendulum's length and for a mass on a spring, where they are straight lines.
    Beyond the outermost model, that one holds. With no table, or told nothing (None), the
    `nominal` model holds.
    """

    def __init__(self, table: ScheduleConfig, nominal: Model) -> None:
        self._nominal = nominal
        self._at = at = table.at
        if not at:
            return
        self._low = at[0] - _BEYOND * (at[1] - at[0])
        self._high = at[-1] + _BEYOND * (at[-1] - at[-2])
        hz, ratios, real, imag = (
            np.reshape(column, (len(at), -1)).T
            for column in (
                table.frequencies,
                table.damping_ratios,
                table.residues_real,
                table.residues_imag,
            )
        )
        # The feedthrough and the modes' rest nearly cancel on some sensors, so their sum is kept.
        poles = math.tau * hz * (1j * np.sqrt(1 - ratios**2) - ratios)
        static = table.feedthrough - ((real + 1j * imag) / poles).real.sum(axis=0)
        rest = [table.gain, table.leak, static]
        rows = np.vstack([hz**-2, ratios, real / hz**2, imag / hz**2, rest])
        self._curves = scipy.interpolate.PchipInterpolator(at, rows, axis=1)

    def fault(self, value: float | None) -> str:
        """Why no model can be given for `value`; otherwise empty."""
        if value is None or not self._at or self._low <= value <= self._high:
            return ""
        if math.isnan(value):
            return "the schedule gives no value; check estimator.schedule and its publisher"
        return (
            f"the schedule is outside the tuned {self._at[0]:g} to {self._at[-1]:g}; "
            "check its unit, or tune for a wider range"
        )

    def model(self, value: float | None) -> Model:
        """The model at a `value` that has no fault."""
        if value is None or not self._at:
            return self._nominal
        row = self._curves(min(max(value, self._at[0]), self._at[-1]))
        squares, ratios, real, imag = row[:-3].reshape(4, -1)
        modes = (squares**-0.5, ratios, real / squares, imag / squares)
        hz, ratio, re, im = (tuple(column.tolist()) for column in modes)
        gain, leak, static = row[-3:].tolist()
        given = ModelConfig(hz, ratio, re, im, gain, leak)
        model = modal_model(given, self._nominal.delay, self._nominal.friction)
        model.feedthrough = static - model.static_gain()
        return model
