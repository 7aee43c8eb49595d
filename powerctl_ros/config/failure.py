"""The one kind of failure that is not bad input."""


class RunFailed(RuntimeError):
    """The input was fine, but the run, fit or tuning did not succeed. The message is one line."""
