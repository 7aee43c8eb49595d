"""Running cases on every core, and printing what they gave."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

MISSED = "**missed**"
SEEDS = int(os.environ.get("POWERCTL_SEEDS", 20))


def in_parallel(function: Callable[..., Any], cases: Iterable[Sequence[Any]]) -> list[Any]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, *zip(*cases, strict=True)))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def verdict(met: object) -> str:
    return "met" if met else MISSED


def mm(metres: float) -> str:
    return f"{metres * 1e3:.3f}" if metres < 1e-3 else f"{metres * 1e3:.1f}"
