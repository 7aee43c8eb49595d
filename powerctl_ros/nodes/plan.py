"""What launch files import to check their arguments. Users' copies of them rely on this path."""

from .startup.plan import ARGUMENTS, REPLAY_ARGUMENTS, plan_launch, plan_replay

__all__ = ["ARGUMENTS", "REPLAY_ARGUMENTS", "plan_launch", "plan_replay"]
