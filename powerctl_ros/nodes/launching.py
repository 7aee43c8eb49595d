"""What launch files import to describe a launch. Users' copies of them rely on this path."""

from .startup.actions import describe

__all__ = ["describe"]
