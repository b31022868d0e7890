"""A contextual lexicographic MDP as arrays, with S states, A actions and K outcomes an action."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.mdp._kernel import Graph, scratch

NO_ACTION = -1


@dataclass(frozen=True, eq=False)
class Context:
    """One order of the objectives, and the costs that hold under it.

    order: every objective's index, the most important first.
    costs: one (S, A) array for each objective, never negative. It covers all states, because each
        context is first solved as if it held everywhere. Contexts may share arrays.
    """

    name: str
    order: tuple[int, ...]
    costs: tuple[FloatArray, ...]

    def __post_init__(self) -> None:
        costs = tuple(np.ascontiguousarray(cost, dtype=np.float64) for cost in self.costs)
        object.__setattr__(self, "costs", costs)
        object.__setattr__(self, "order", tuple(self.order))


@dataclass(frozen=True, eq=False)
class CLMDP:
    """A goal-oriented MDP in which each state's context orders the objectives.

    successors, probabilities: (S, A, K). Outcome 0 is the intended one. Pad the unused outcomes
        with any state and probability 0.
    allowed: (S, A), the actions that each state has. Those of goal states are ignored.
    goal: (S,), the states in which the task is done.
    contexts: highest rank first.
    context_of: (S,), an index into `contexts`.
    slack: for each objective, the cost that one decision may give up for the objectives below it.
    goal_reward: for each objective, what entering a goal earns. Only discounted solving needs it.
    task_objective: the objective that stands for getting the task done.
    toll: (S, A) or None. Solving adds it to the task's objective, but it is part of no cost.
    """

    successors: IntArray
    probabilities: FloatArray
    allowed: BoolArray
    goal: BoolArray
    objectives: tuple[str, ...]
    contexts: tuple[Context, ...]
    context_of: IntArray
    slack: tuple[float, ...] = ()
    goal_reward: tuple[float, ...] = ()
    task_objective: int = 0
    toll: FloatArray | None = None

    def __post_init__(self) -> None:
        for name, dtype in _DTYPES.items():
            array: np.ndarray = np.asarray(getattr(self, name), dtype=dtype)
            # Chances that are broadcast to all actions stay so: that halves a floor's memory.
            if name != "probabilities" or array.strides[:2] != (0, 0):
                array = np.ascontiguousarray(array)
            object.__setattr__(self, name, array)
        for name in ("slack", "goal_reward"):
            given = tuple(getattr(self, name))
            object.__setattr__(self, name, given or (0.0,) * len(self.objectives))
        _check_shapes(self)
        object.__setattr__(self, "allowed", self.allowed & ~self.goal[:, None])
        _check_transitions(self)
        _check_preferences(self)

    def __getstate__(self) -> dict[str, object]:
        """The compiled graph cannot be copied, and is made again."""
        return {name: value for name, value in vars(self).items() if name != "graph"}

    @property
    def state_count(self) -> int:
        return int(self.successors.shape[0])

    @property
    def action_count(self) -> int:
        return int(self.successors.shape[1])

    @cached_property
    def graph(self) -> Graph:
        """The transitions, indexed for the compiled loops."""
        return Graph(self.successors, self.probabilities, self.allowed, self.goal)

    def own_costs(self, objective: int) -> FloatArray:
        """(S, A): what each action costs under its own state's context. Do not change it."""
        first, *others = (context.costs[objective] for context in self.contexts)
        costs = first if all(other is first for other in others) else first.copy()
        for index, other in enumerate(others, start=1):
            if other is not first:
                states = np.flatnonzero(self.context_of == index)
                costs[states] = other[states]
        return costs

    def tolled(self, objective: int, cost: FloatArray) -> FloatArray:
        """What solving minimises in place of an objective's cost."""
        if self.toll is None or objective != self.task_objective:
            return cost
        return np.add(cost, self.toll, out=scratch(cost.shape, cost.dtype))

    def only(self, actions: IntArray) -> BoolArray:
        """(S, A): the allowed actions, narrowed to the one that a policy takes in each state."""
        # NO_ACTION picks the last row, which is empty.
        rows = np.eye(self.action_count + 1, self.action_count, dtype=np.bool_)
        chosen: BoolArray = rows.take(actions, axis=0)
        return chosen & self.allowed

    def per_action(self, states: BoolArray) -> BoolArray:
        """(S, A): a mark on states, repeated for their actions. Much faster than broadcasting."""
        rows = np.repeat([[False], [True]], self.action_count, axis=1)
        marked: BoolArray = rows.take(states, axis=0)
        return marked


_DTYPES = {
    "successors": np.int32,
    "probabilities": np.float64,
    "allowed": np.bool_,
    "goal": np.bool_,
    "context_of": np.int32,
}


def _require(holds: object, message: str) -> None:
    if not holds:
        raise InputError(f"CLMDP: {message}")


def _check_shapes(model: CLMDP) -> None:
    shape = model.successors.shape
    _require(len(shape) == 3 and all(shape), f"successors needs the shape (S, A, K), not {shape}")
    _require(model.successors.size < 2**31, f"S * A * K must stay below 2**31, but is {shape}")
    for name, axes in (("probabilities", 3), ("allowed", 2), ("goal", 1), ("context_of", 1)):
        found = getattr(model, name).shape
        _require(found == shape[:axes], f"{name} needs the shape {shape[:axes]}, not {found}")


def _check_transitions(model: CLMDP) -> None:
    _require(model.goal.any(), "goal marks no state")
    _require(
        model.successors.min() >= 0 and model.successors.max() < model.state_count,
        f"successors must lie in 0..{model.state_count - 1}, padding included",
    )
    chances = model.probabilities
    if chances.strides[:2] == (0, 0):
        chances = chances[:1, :1]
    _require(chances.min() >= 0 and chances.max() <= 1, "probabilities must lie in 0..1")
    sound = (np.abs(np.einsum("sak->sa", chances) - 1) < 1e-9) & (chances[:, :, 0] > 0)
    for state, action in np.argwhere(model.allowed & ~sound)[:1]:
        _require(
            False,
            f"the probabilities of action {action} in state {state} must sum to 1, "
            "and outcome 0, the intended one, must be possible",
        )


def _check_preferences(model: CLMDP) -> None:
    count = len(model.objectives)
    _require(count and model.contexts, "at least one objective and one context are needed")
    _require(0 <= model.task_objective < count, f"task_objective must lie in 0..{count - 1}")
    _require(
        model.context_of.min() >= 0 and model.context_of.max() < len(model.contexts),
        f"context_of must lie in 0..{len(model.contexts) - 1}",
    )
    for name in ("slack", "goal_reward"):
        numbers = getattr(model, name)
        _require(
            len(numbers) == count and all(0 <= number < np.inf for number in numbers),
            f"{name} needs one finite number of 0 or more for each objective",
        )
    checked: set[int] = set()
    for context in model.contexts:
        _require(
            sorted(context.order) == list(range(count)),
            f"the order of context {context.name!r} must hold each of 0..{count - 1} once",
        )
        _require(
            len(context.costs) == count
            and all(cost.shape == model.allowed.shape for cost in context.costs),
            f"context {context.name!r} needs {count} cost arrays of shape {model.allowed.shape}",
        )
        _require(
            all(c.min() >= 0 and c.max() < np.inf for c in context.costs if id(c) not in checked),
            f"the costs of context {context.name!r} must be finite and not negative",
        )
        checked.update(map(id, context.costs))
