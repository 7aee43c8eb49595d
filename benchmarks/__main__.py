"""./run bench"""

import argparse
import importlib
import os
import time
from pathlib import Path

from .tables import MISSED

PARTS = {
    "closed_loop": "every estimator, law and peer in closed loop",
    "estimators": "lock time and frequency error on open-loop sines",
    "graph": "the ROS graph beside nodes that only relay",
    "targets": "the default on every scenario, and on 200 rigs for each kind of trouble",
    "machines": "identify, tune and damp the example machines and 50 draws",
    "moves": "kicks, moves, long legs, hoisting and poses, on machines with limits",
    "learning": "those machines with a wrong frequency or no model; the tower crane; the load",
    "ablation": "the filter without each of its events",
    "feedback": "those machines, beside the best feedback, ZVD and an LQG",
    "halt": "a container crane's test, beside the fastest stop",
    "stream": "the relay's latency, beside a bare relay",
    "ros2_control": "moves in examples/ros2_control; needs ros2 launch and those controllers",
    "harm": "the supervisor, on five machines with faults that came after tuning",
    "identify": "phantoms, intervals, refusals and harm, on 300 machines of known truth",
}
USUAL = list(PARTS)[:3]


def main() -> None:
    # Small matrices gain nothing from threads, and the cases already use every core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    listing = "\n".join(f"  {name:<14} {meaning}" for name, meaning in PARTS.items())
    parser = argparse.ArgumentParser(
        prog="./run bench",
        epilog=f"parts (the first {len(USUAL)} by default, or all):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", default=USUAL)
    parser.add_argument("--out", type=Path, default=Path("results/bench"), metavar="DIR")
    parser.add_argument("--check", action="store_true", help="fail if a target is missed")
    args = parser.parse_args()
    if unknown := set(args.parts) - {*PARTS, "all"}:
        parser.error(f"no part is called {unknown.pop()}; see --help")
    args.out.mkdir(parents=True, exist_ok=True)
    missed = []
    for part in PARTS if "all" in args.parts else args.parts:
        print(f"## {part}: {PARTS[part]}\n", flush=True)
        began = time.monotonic()
        module = importlib.import_module(f"benchmarks.{part}")
        print(f"{(module.__doc__ or '').strip()}\n", flush=True)
        text = module.measure(args.out)
        (args.out / f"{part}.md").write_text(text)
        print(f"{text}\n({time.monotonic() - began:.0f} s)\n", flush=True)
        missed += [part] * (MISSED in text)
    if args.check and missed:
        raise SystemExit(f"a target was missed in {', '.join(missed)}")


if __name__ == "__main__":
    main()
