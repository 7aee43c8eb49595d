"""An example machine with no model: a first move that teaches its damper, and then a second."""

from dataclasses import dataclass

from powerctl_ros.config import Config
from powerctl_ros.control import Damper
from powerctl_ros.control.signals import Learnt
from powerctl_ros.simulation.mujoco_machine import MujocoMachine
from powerctl_ros.simulation.trial import KICK, Mix, Run, undamped

from . import examples

ALONE, FEEDBACK, FIRST, OURS = "no damper", "push = 3 * angle", "the first move", "powerctl"
GUESS = 1.2  # times the true frequency, that the damper is told
_PERIODS = 10  # that a run lasts after its move


@dataclass(frozen=True)
class Demo:
    """`moves` has the machine's move with each damper. OURS starts from the `learnt_config`.

    `history` is what was learnt during the FIRST, and `kick` the share that OURS leaves of one
    after five periods.
    """

    guessed_config: Config
    learnt_config: Config
    history: list[Learnt]
    moves: dict[str, Run]
    kick: float
    period: float

    def left(self, name: str, periods: int) -> float:
        """The share of the undamped swing that is left so many `periods` after that move."""
        runs = self.moves[name], self.moves[ALONE]
        ours, alone = (examples.amplitude(run, self.period, periods + 1) for run in runs)
        return ours / alone

    def off(self, name: str) -> float:
        """How far from the undamped place that move ends."""
        return abs(float(self.moves[name].position[-1] - self.moves[ALONE].position[-1]))


def run_demo(machine: MujocoMachine, with_feedback: bool) -> Demo:
    """With `with_feedback`, a crane also makes its move under hand-written feedback."""
    period, guessed, history = machine.period, examples.guessed(machine, GUESS), list[Learnt]()
    dampers = list(map(Damper, guessed))
    learning = examples.on_all_axes(machine, dampers)

    def watched(t: float, reading: float, command: float) -> float:
        sent = learning(t, reading, command)
        if dampers[0].observer.belief and (learnt := dampers[0].learnt):
            history.append(learnt)
        return sent

    def taught() -> Mix:
        return examples.on_all_axes(machine, [Damper(each.learnt_config()) for each in dampers])

    def move(mix: Mix) -> Run:
        return examples.try_example(machine, mix, machine.move, _PERIODS)

    moves = {ALONE: move(undamped)}
    if with_feedback:
        moves[FEEDBACK] = move(examples.angle_feedback(machine))
    moves[FIRST] = move(watched)
    moves[OURS] = move(taught())
    damped, alone = (examples.try_example(machine, mix, KICK, 5) for mix in (taught(), undamped))
    kick = examples.amplitude(damped, period, 5) / examples.amplitude(alone, period, 1)
    return Demo(guessed[0], dampers[0].learnt_config(), history, moves, kick, period)
