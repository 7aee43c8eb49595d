"""The manual's commands, run as they are written."""

import re
from typing import ClassVar

from . import ROOT
from .processes import wait_for

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def commands(page):
    """Each command of a page, with the lines of output that it shows."""
    found = {}
    for language, block in re.findall(r"```(sh|console)\n(.*?)```", page.read_text(), re.DOTALL):
        for line in block.replace("\\\n", "").splitlines():
            if language == "sh" or line.startswith("$ "):
                shown = found[line.removeprefix("$ ").partition("  #")[0].strip()] = []
            else:
                shown.append(line)
    return found


class Command:
    """The one command of the page `name` that starts with `start`."""

    known: ClassVar = set()

    def __init__(self, name, start):
        (page,) = (page for page in PAGES if page.stem == name)
        ((self.text, self.shown),) = (
            item for item in commands(page).items() if f"{item[0]}$".startswith(start)
        )
        self.known.add((page, self.text))

    def start(self, processes, more=""):
        """In the test's folder. `./run` would move the test to another DDS domain."""
        text = self.text.replace("./run demo", "powerctl demo").removeprefix("./run exec ")
        # As in a clone, the folder is on the path.
        environment = 'PYTHONUNBUFFERED=1 PYTHONPATH="$PWD:$PYTHONPATH"'
        return processes.start("bash", "-c", f"{environment} exec {text} {more}")

    def run(self, processes, more="", pause=None):
        """To its end, which must be good, and show what the page does."""
        process = self.start(processes, more)
        wait_for(lambda: process.poll() is not None, self.text, 220, *[pause] * bool(pause))
        assert process.returncode == 0, process.output
        self.shows(process)
        return process.output

    def shows(self, process):
        for line in self.shown:
            process.await_text(line)
        return process
