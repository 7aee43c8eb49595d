"""Which samples a controller that is short of time still gets."""

import math

# Once the commands lag by this share of the time-out, samples are this many seconds apart.
_STAGES = ((0.5, 0.0014), (1.25, 0.0039))
_RESPITE = 2.0  # s for which a stage lasts; a host that only just keeps up answers late


class Thinning:
    """The further the commands have lagged lately, the fewer samples pass."""

    def __init__(self, command_timeout: float) -> None:
        self._timeout = command_timeout
        self._until = [-math.inf] * len(_STAGES)
        self._passed = -math.inf

    def passes(self, t: float, lag: float) -> bool:
        """Whether to publish the sample at time `t`. `lag` is the age of the last command."""
        due = self._passed
        for stage, (share, spacing) in enumerate(_STAGES):
            if share * self._timeout < lag < math.inf:
                self._until[stage] = t + _RESPITE
            if t < self._until[stage]:
                due = self._passed + spacing
        if t >= due:
            self._passed = t
        return t >= due
