"""What a machine's damper has learnt, as the `estimator` node tells and keeps it."""

import itertools
from pathlib import Path
from typing import Any

from std_srvs.srv import Trigger

from powerctl_ros.commissioning.machine.guess import learnt_text
from powerctl_ros.config import ConfigError
from powerctl_ros.control.observer import Observer
from powerctl_ros.files.whole import write_text

from ..runtime.base import PowerctlNode


class Learning:
    """save -> a new file. Also publishes `learnt`."""

    def __init__(self, node: PowerctlNode, observer: Observer) -> None:
        self._node, self._observer, self._send = node, observer, node.signal_sender("learnt")
        node.create_service(Trigger, "save", self._on_save)

    def tell(self) -> None:
        """Publish what is known, if anything is."""
        if learnt := self._observer.learnt:
            self._send(learnt)

    def _on_save(self, _request: Any, response: Any) -> Any:
        if not (learnt := self._observer.learnt):
            response.message = "nothing has been learnt yet; let it damp a swing, and call again"
            return response
        try:
            config = self._observer.learnt_config(self._node.config)
            path = _new_file(self._node.get_namespace())
            write_text(path, learnt_text(config, learnt))
        except (OSError, ConfigError) as error:
            response.message = f"nothing was saved: {error}"
        else:
            response.success, response.message = True, str(path)
        return response


def _new_file(namespace: str) -> Path:
    """A name in the working directory that no file has, and that no other damper would take."""
    stem = f"learnt{namespace.rstrip('/').replace('/', '_')}"
    paths = (Path.cwd() / f"{stem}.{number}.yaml" for number in itertools.count(1))
    return next(path for path in paths if not path.exists())
