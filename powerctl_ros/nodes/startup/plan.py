"""What the launch files decide, as plain functions that need no ROS."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from powerctl_ros.boards.calibration import MISSING
from powerctl_ros.config import ConfigError, load_config
from powerctl_ros.config.declaration import Declaration
from powerctl_ros.config.jobs import Job
from powerctl_ros.config.loading import parse_assignments
from powerctl_ros.config.locations import find_config
from powerctl_ros.config.own_classes import own_classes, refuse_from_bag
from powerctl_ros.config.schema import ADDER
from powerctl_ros.recordings.messages import LATCHED_TOPICS, TOPIC_TYPES
from powerctl_ros.safety.travel import check_reference

from ..runtime.distribution import require_jazzy
from .axes import check_machine, load_axes, outside
from .network import NETWORKS

RECORDER = "powerctl_recorder"
EXECUTABLE = "powerctl_nodes"
PLANTS = ("plant_sim", "voice_coil_driver")
_OF_ALL_AXES = ("enable", "operator_enable", "axes_supervision")  # topics
_DISCOVERY = "5"  # s before playing; a missed DDS announcement is repeated only after 3


def _argument(default: object, meaning: str, *choices: str, high: int | None = None) -> Declaration:
    return Declaration(default, "", meaning, None if high is None else 0, high, choices, False)


_CONFIG = _argument("", "Parameter file, or default, paper or hardware")
_SET = _argument("", "Overrides, such as 'pi_regulator.kp=120 plant_sim.seed=3'")
ARGUMENTS = {
    "plant": _argument(
        "sim", "The plant; external is a rig that others drive", "sim", "hardware", "external"
    ),
    "config": _CONFIG,
    "axes": _argument("", "In the place of config, a file for each axis, such as x.yaml,y.yaml"),
    "set": _SET,
    "namespace": _argument("", "Namespace of the nodes and their topics"),
    "scenario": _argument("", "Scenario of the simulated plant; the config's if empty"),
    "composed": _argument(True, "One process for all nodes, or one each"),
    "side": _argument(
        "both", "fast is all but the power controller; slow is only it", "both", "fast", "slow"
    ),
    "arm": _argument(False, "Power the real coil at once"),
    "network": _argument("host", "Who may reach the real coil", *NETWORKS),
    "required": _argument(True, "End the whole launch when one of these processes ends"),
    "record": _argument("", "New folder for a bag of the run"),
    "use_sim_time": _argument(False, "Follow /clock, as beside a simulator"),
    "priority": _argument(0, "Real-time (SCHED_FIFO) priority; 0 is none", high=99),
    "cpus": _argument("", "CPUs to pin the nodes to, such as 2,3"),
}
REPLAY_ARGUMENTS = {
    "bag": _argument("", "The bag to play"),
    "config": _argument("", "Parameter file; the bag's own settings if empty"),
    "set": _SET,
    "namespace": _argument("replay", "Namespace of the replay"),
    "rate": _argument(1.0, "Speed of play", high=100),
    "loop": _argument(False, "Play the bag again and again"),
}


@dataclass(frozen=True)
class Plan:
    """The arguments of each `powerctl_nodes` process, and the `ros2 bag` command if any."""

    namespace: str
    processes: list[list[str]]
    remappings: list[tuple[str, str]]
    bag_command: list[str]
    required: bool = True
    expendable: int = 0  # so many of the last processes may end without ending the launch
    namespaces: Sequence[str] = ()  # of each process, where they are not all in `namespace`
    use_sim_time: bool = False

    @property
    def recorded(self) -> list[str]:
        """The namespaces that have a damper's topics."""
        return sorted(set(self.namespaces) - {self.namespace}) or [self.namespace]


def node_kinds(plant: str, side: str = "both", relay: str = "") -> list[str]:
    """The nodes that one side of a run needs. `relay` is `relay.type`."""
    beside = {"": ["estimator", "compensation_holder"], ADDER: ["estimator"]}
    fast = {
        "sim": ["plant_sim", "estimator", "pi_regulator"],
        "hardware": ["voice_coil_driver", "estimator", "pi_regulator"],
        "external": beside.get(relay, ["relay", "estimator"]),
    }[plant]
    return {"fast": fast, "slow": ["power_controller"], "both": [*fast, "power_controller"]}[side]


def job_among(kinds: Sequence[str]) -> Job | None:
    """The job that these nodes of one process show, if any does."""
    if {"pi_regulator", *PLANTS} & set(kinds):
        return Job.RIG
    return Job.MACHINE if {"relay", "compensation_holder"} & set(kinds) else None


def check_namespace(namespace: str) -> str:
    """`namespace` as an absolute name. Raises `ConfigError` if ROS would refuse it."""
    inner = namespace.strip("/")
    if inner and not re.fullmatch(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", inner, re.ASCII):
        raise ConfigError(
            f"namespace = {namespace!r}: use letters, digits and _, with no digit first"
        )
    return f"/{inner}"


def plan_launch(given: Mapping[str, str], outer_namespace: str = "") -> Plan:
    """Check the arguments of `powerctl.launch.py` and the config, before anything starts."""
    require_jazzy()
    args = _checked(ARGUMENTS, given)
    namespace = _full_namespace(args["namespace"], outer_namespace)
    assignments = _assignments(args["set"])
    if args["scenario"]:
        assignments.append(f"plant_sim.scenario={args['scenario']}")
    if args["axes"]:
        return _plan_axes(args, namespace, assignments)
    file = find_config(args["config"] or "default").absolute()
    config = load_config(file, parse_assignments(assignments), namespace=namespace)
    if args["plant"] == "external":
        check_machine(config, file)
    kinds = node_kinds(args["plant"], args["side"], config.relay.type)
    if kinds[0] in PLANTS:
        check_reference(config, kinds[0])
    arm = args["arm"] and "voice_coil_driver" in kinds
    if arm and not config.voice_coil_driver.calibration.volts:
        raise ConfigError(MISSING)
    options = _options(args, file, assignments)
    options += ["--arm"] * arm + ["--wait-for-recorder"] * bool(args["record"])
    options += ["--wait-for-link"] * (args["side"] == "fast")
    groups = [kinds] if args["composed"] else [[kind] for kind in kinds]
    # The user's commands must outlive the damper.
    expendable = len(groups) * (args["plant"] == "external" and config.relay.type == ADDER)
    if kinds[0] == "relay":
        groups = [kinds[:1], kinds[1:]] if args["composed"] else groups
        expendable = len(groups) - 1
    recorder = _record_command(args["record"], [namespace])
    processes = [[*group, *options] for group in groups]
    required, sim_time = args["required"], args["use_sim_time"]
    return Plan(namespace, processes, [], recorder, required, expendable, use_sim_time=sim_time)


def _plan_axes(args: Mapping[str, Any], namespace: str, assignments: list[str]) -> Plan:
    """One relay, unless there are adders, and under its namespace a damper for each axis."""
    if args["plant"] != "external" or args["config"] or args["side"] != "both":
        raise ConfigError("axes:= needs plant:=external, and takes no config:= or side:=")
    files = [find_config(name.strip()).absolute() for name in args["axes"].split(",")]
    axes, inside = (
        load_axes(files, parse_assignments(assignments), namespace),
        namespace.rstrip("/"),
    )
    relay = ["relay", *_options(args, files[0], assignments), *(f"--axis={f}" for f in files)]
    relays = int(next(iter(axes.values())).relay.type != ADDER)
    processes, spaces = [relay] * relays, [namespace] * relays
    kinds = ["estimator", "power_controller"]
    for file, (name, config) in zip(files, axes.items(), strict=True):
        options = _options(args, file, [*assignments, *outside(config, namespace)])
        options += ["--wait-for-recorder"] * bool(args["record"])
        for group in [kinds] if args["composed"] else [[kind] for kind in kinds]:
            processes.append([*group, *options, f"--config-namespace={namespace}"])
            spaces.append(f"{inside}/{name}")
    recorder = _record_command(args["record"], [f"{inside}/{name}" for name in axes])
    remappings = [(name, f"{inside}/{name}") for name in _OF_ALL_AXES]
    required, expendable, sim_time = args["required"], len(processes) - relays, args["use_sim_time"]
    return Plan(namespace, processes, remappings, recorder, required, expendable, spaces, sim_time)


def _options(args: Mapping[str, Any], file: Path, assignments: list[str]) -> list[str]:
    options = ["--config", str(file), *(f"--set={item}" for item in assignments)]
    if args["plant"] == "external":
        options += ["--job", Job.MACHINE.value]
    elif args["side"] != "slow":  # a power controller by itself goes by its config
        options += ["--job", Job.RIG.value]
    options += ["--network", args["network"]] * (args["plant"] == "hardware")
    return [*options, "--priority", str(args["priority"]), f"--cpus={args['cpus']}"]


def plan_replay(given: Mapping[str, str], outer_namespace: str = "") -> Plan:
    """The same for `replay.launch.py`.

    Every topic gets the ending `_recorded` or `_new`. No name is left that a driver listens to,
    whatever the namespaces are.
    """
    from powerctl_ros.recordings.run_bag import RunBag

    require_jazzy()
    args = _checked(REPLAY_ARGUMENTS, given)
    if not args["bag"] or not args["rate"]:
        raise ConfigError("give the bag to play as bag:=PATH, and a rate above 0")
    namespace = _full_namespace(args["namespace"], outer_namespace)
    bag = RunBag(Path(args["bag"]).expanduser().absolute())
    assignments = _assignments(args["set"])
    overrides = parse_assignments(assignments)
    if args["config"]:
        options = ["--config", str(find_config(args["config"]).absolute())]
    else:
        options = []
        assignments = [*bag.first_assignments(), *assignments]
    assignments += [
        'estimator.sensor=""',
        *["estimator.schedule=schedule_recorded.value"] * ("schedule" in bag.names),
        "plant_sim.lockstep=false",
    ]
    config = load_config(
        args["config"] or None, parse_assignments(assignments), namespace=namespace
    )
    if not args["config"]:
        refuse_from_bag(own_classes(config), overrides)
    job = bag.job()
    if job is Job.MACHINE:
        check_machine(config, args["config"] or bag.path)
    options += ["--job", job.value, *(f"--set={item}" for item in assignments)]

    played = {
        topic: f"{namespace.rstrip('/')}/{name}_recorded"
        for name, topic in bag.names.items()
        if bag.is_playable(topic)
    }
    player = ["ros2", "bag", "play", str(bag.path), "--disable-keyboard-controls"]
    player += ["--delay", _DISCOVERY, "--rate", str(args["rate"]), *["--loop"] * args["loop"]]
    player += ["--topics", *played, "--remap", *(f"{old}:={new}" for old, new in played.items())]
    inputs = ("measurement", "reference")
    remappings = [(name, f"{name}_recorded") for name in inputs]
    outputs = (*TOPIC_TYPES, "reference_in_force", "heartbeat", "applied", "held_compensation")
    outputs += ("controller_fault", *_OF_ALL_AXES)
    remappings += [(name, f"{name}_new") for name in outputs if name not in inputs]
    nodes = [
        "estimator",
        "power_controller",
        "pi_regulator" if job is Job.RIG else "compensation_holder",
    ]
    return Plan(namespace, [[*nodes, *options]], remappings, player)


def _checked(declared: Mapping[str, Declaration], given: Mapping[str, str]) -> dict[str, Any]:
    return {
        name: item.check(name, given.get(name, item.default)) for name, item in declared.items()
    }


def _full_namespace(namespace: str, outer: str) -> str:
    return check_namespace(
        namespace if namespace.startswith("/") else f"{outer.rstrip('/')}/{namespace}"
    )


def _assignments(text: str) -> list[str]:
    # A new assignment begins at each `node.parameter=`, so a list may hold spaces.
    return [item.strip() for item in re.split(r"\s+(?=\w+\.[\w./]+:?=)", text) if item.strip()]


def _record_command(folder: str, namespaces: list[str]) -> list[str]:
    if not folder:
        return []
    path = Path(folder).expanduser().absolute()
    if path.exists():
        raise ConfigError(
            f"record = {folder!r}: exists already, and is never overwritten; name a new folder"
        )
    names = (*TOPIC_TYPES, "reference")
    topics = [f"{space.rstrip('/')}/{name}" for space in namespaces for name in names]
    command = ["ros2", "bag", "record", "--output", str(path), "--storage", "mcap"]
    return [*command, "--node-name", RECORDER, "--disable-keyboard-controls", "--topics", *topics]


def recording_qos(*namespaces: str) -> dict[str, dict[str, object]]:
    """QoS overrides with which `ros2 bag record` loses nothing; its own queue holds only ten."""
    return {
        f"{namespace.rstrip('/')}/{name}": {
            "history": "keep_last",
            "depth": 4000,
            "reliability": "reliable",
            "durability": "transient_local" if name in LATCHED_TOPICS else "volatile",
        }
        for namespace in namespaces
        for name in TOPIC_TYPES
    }
