"""A CLMDP in Storm's explicit DRN format, for checking it with an outside tool."""

import json
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from clmdp_ros.arrays import BoolArray, IntArray
from clmdp_ros.files.output import atomic_path
from clmdp_ros.mdp.model import CLMDP


def write_drn(
    model: CLMDP, start_state: int, path: str | Path, actions: IntArray | None = None
) -> None:
    """Write the MDP or, given a policy's actions, the Markov chain that it induces.

    Goals carry the label `goal`. Each objective is a reward model, in which every state pays the
    costs of its own context. A model with a toll gets one more: what `task-only` minimises.
    """
    allowed = model.allowed if actions is None else model.only(actions)
    with atomic_path(path) as draft, draft.open("w", encoding="ascii") as file:
        file.writelines(_header(model, allowed, "MDP" if actions is None else "DTMC"))
        file.writelines(_states(model, allowed, start_state))


def reward_names(objectives: tuple[str, ...]) -> list[str]:
    """The objectives' names as distinct identifiers, which is all that Storm's properties take."""
    names: list[str] = []
    for objective in objectives:
        letters = unicodedata.normalize("NFKD", objective).encode("ascii", "ignore").decode()
        name = re.sub(r"\W|^(?![A-Za-z_])", "_", letters)
        while name in names or (name != objective and name in objectives):
            name += "_"
        names.append(name)
    return names


def _header(model: CLMDP, allowed: BoolArray, kind: str) -> Iterator[str]:
    tolled = () if model.toll is None else (f"{model.objectives[model.task_objective]}_and_toll",)
    names = reward_names((*model.objectives, *tolled))
    for name, objective in zip(names, model.objectives, strict=False):
        yield f"// Reward model {name} is the objective {json.dumps(objective)}\n"
    yield f"@type: {kind}\n@parameters\n\n@reward_models\n{' '.join(names)}\n"
    yield f"@nr_states\n{model.state_count}\n"
    yield f"@nr_choices\n{np.maximum(allowed.sum(axis=1), 1).sum()}\n@model\n"


def _states(model: CLMDP, allowed: BoolArray, start_state: int) -> Iterator[str]:
    rewards = [model.own_costs(each) for each in range(len(model.objectives))]
    if model.toll is not None:
        rewards.append(rewards[model.task_objective] + model.toll)
    costs, nothing = np.dstack(rewards), [0] * len(rewards)
    for state in range(model.state_count):
        labels = " init" * (state == start_state) + " goal" * bool(model.goal[state])
        yield f"state {state} {nothing}{labels}\n"
        actions = allowed[state].nonzero()[0].tolist()
        if not actions:
            yield f"\taction 0 {nothing}\n\t\t{state} : 1\n"
        for action in actions:
            yield f"\taction {action} {costs[state, action].tolist()}\n"
            yield _outcomes(model, state, action)


def _outcomes(model: CLMDP, state: int, action: int) -> str:
    """Storm wants each successor once, in ascending order."""
    chances: dict[int, float] = {}
    successors = model.successors[state, action].tolist()
    for target, chance in zip(successors, model.probabilities[state, action].tolist(), strict=True):
        if chance:
            chances[target] = chances.get(target, 0.0) + chance
    return "".join(f"\t\t{target} : {chance}\n" for target, chance in sorted(chances.items()))
