"""`powerctl check`."""

import dataclasses
from argparse import Namespace

from powerctl_ros.boards.check import check_rig

from .console import config_from, show


def main(args: Namespace) -> int:
    check = check_rig(config_from(args), args.duration)
    figures = {
        "passed": check.passed,
        **check.figures,
        "findings": [*map(dataclasses.asdict, check.findings)],
    }
    rows = {finding.name: f"{finding.level:<4}  {finding.text}" for finding in check.findings}
    show(args, figures, rows)
    return 0 if check.passed else 1
