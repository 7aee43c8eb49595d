"""Which of a topic's publishers is obeyed.

ROS 2 Jazzy does not tell a Python callback who sent a message. Our nodes therefore sign theirs,
in the header's `frame_id`.
"""

import math
import secrets
from collections.abc import Callable

SIGNATURE_LENGTH = 7


def new_signature(topic: str) -> str:
    """It names the topic, so that a header copied from another topic counts as unsigned."""
    return f"{topic[:2]}:{secrets.token_urlsafe(3)}"


class Ownership:
    """The first sender to be heard owns the topic, until it has been silent for `patience` s.

    Unsigned senders cannot be told apart, so one is obeyed only as the sole publisher.
    `publishers()` gives their present number.
    """

    def __init__(self, topic: str, patience: float, publishers: Callable[[], int]) -> None:
        self.patience = patience
        self.heard_at = -math.inf
        self.ignored = 0
        self.contested = False  # the owner itself cannot be obeyed
        self._prefix, self._publishers = f"{topic[:2]}:".encode(), publishers
        self._owner: bytes | None = None

    def admits(self, frame: bytes, now: float) -> bool:
        """Whether to obey a message with this `frame_id` that came at the steady time `now`."""
        if frame == self._owner and frame:
            self.heard_at = now
            return True
        signed = len(frame) == SIGNATURE_LENGTH and frame.startswith(self._prefix)
        sender, ambiguous = frame if signed else b"", not signed and self._publishers() > 1
        vacant = self._owner is None or now - self.heard_at > self.patience
        if sender == self._owner or (vacant and not ambiguous):
            self._owner, self.heard_at, self.contested = sender, now, ambiguous
            if not ambiguous:
                return True
        self.ignored += 1
        return False
