"""What the executor says about itself."""

from dataclasses import dataclass
from enum import Enum


class State(str, Enum):
    IDLE = "idle"
    DRIVING = "driving"
    HANDLING = "handling"
    CONFIRMING = "confirming"
    WAITING = "waiting"
    PAUSED = "paused"
    DELIVERED = "delivered"
    CANCELLED = "cancelled"
    FAILED = "failed"


ENDED = (State.DELIVERED, State.CANCELLED, State.FAILED)


@dataclass(frozen=True)
class Activity:
    """A state and why the robot is in it. An `open_ended` wait outlasts the executor's patience."""

    state: State
    reason: str = ""
    open_ended: bool = False


@dataclass(frozen=True)
class Outcome:
    """How a task ended: delivered at the costs in `reason`, refused for it, or cancelled."""

    id: str
    state: str
    reason: str = ""


@dataclass(frozen=True)
class Status:
    """`stage` counts the stops done. `cell` and `context` are None until policy and pose are in.

    spent: the costs since the policy's route began, which in a patrol it does each round.
    """

    state: State
    reason: str
    stage: int
    carrying: bool
    cell: int | None
    context: str | None
    metres: float
    costs: dict[str, float]
    spent: dict[str, float]
    load: list[str]
    off_plan: list[str]
    job: str
    round: int
    queue: list[dict[str, str]]
    ended: list[Outcome]


def describe_costs(costs: dict[str, float], metres: float) -> str:
    return ", ".join(f"{name} {cost:.1f}" for name, cost in costs.items()) + f" ({metres:.1f} m)"


class MissionError(Exception):
    """The mission cannot go on without an operator. The message names the cause."""
