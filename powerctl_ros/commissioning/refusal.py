"""How `identify` says no."""

from typing import TYPE_CHECKING

from powerctl_ros.config.failure import RunFailed

if TYPE_CHECKING:
    from powerctl_ros.analysis.report import Report


class Refusal(RunFailed):
    """The record supports no model. `cause` is a word for why, and `report` shows the data."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.cause = cause
        self.report: Report | None = None

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Refusal, (self.cause, str(self))


def logged_late(seconds: float) -> Refusal:
    """Of a record in which the effect comes before its cause."""
    return Refusal(
        "late",
        f"the input is logged about {abs(seconds) * 1e3:.0f} ms after its effect, which hides "
        "the machine's delay; log it when it is sent, on the sensor's clock",
    )
