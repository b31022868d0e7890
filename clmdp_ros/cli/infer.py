"""`clmdp infer`: learn the contexts from demonstrations, and write them as a scenario."""

import argparse
import textwrap
import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from clmdp_ros.cli.console import progress, report, table
from clmdp_ros.cli.options import add_scenario, add_situation, scenario_from, spare_inputs
from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.files.output import all_or_nothing
from clmdp_ros.floor.model import FloorModel
from clmdp_ros.learning.demonstrator import read_on_fitting_model
from clmdp_ros.learning.features import as_demonstrated
from clmdp_ros.learning.learned_picture import draw_learned
from clmdp_ros.learning.learned_scenario import (
    doubts,
    learn_on_floor,
    scenario_with,
    with_situational_rules,
)
from clmdp_ros.mdp.learning.learner import Learned
from clmdp_ros.mdp.learning.score import score
from clmdp_ros.scenario.map_file import copy_map
from clmdp_ros.scenario.scenario_file import save_scenario

SCENARIO_NAME = "learned.scenario.yaml"
PICTURE_NAME = "learned.png"
MAP_NAME = "learned_map/map.yaml"

_POOR_FIT = 0.4  # The share of steps that no context explains, from which the user is warned.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_situation(parser)
    parser.add_argument(
        "--demos",
        type=Path,
        action="append",
        required=True,
        metavar="FILE",
        help="a CSV file or a ROS 1 or ROS 2 bag; repeat the option for several",
    )
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help=f"the folder for {SCENARIO_NAME}, its map and masks, and {PICTURE_NAME}",
    )
    parser.add_argument(
        "--topic",
        help="where a bag has the poses (default: /tf, else /clmdp/pose, else /amcl_pose)",
    )


def run(args: argparse.Namespace) -> None:
    written = scenario_from(args, require_rules=False)
    scenario = as_demonstrated(written)
    if len(scenario.contexts) < 2:
        raise InputError(
            f"{scenario.path}: contexts: one context leaves nothing to learn. "
            "List two or more, each with a name and an order; they need no 'when'"
        )
    spare_inputs(scenario, args.out / SCENARIO_NAME)
    with progress("reading the demonstrations"):
        model, demonstrations = read_on_fitting_model(args.demos, scenario, args.topic)
    with progress("learning"):
        learned = learn_on_floor(model, demonstrations)
    # The map is saved too, so that the folder can be moved to the robot as a whole.
    result = with_situational_rules(scenario_with(model, learned.context_of), written)
    result = replace(result, map_path=args.out / MAP_NAME, moves=written.moves)
    with progress("writing the scenario"), all_or_nothing():
        copy_map(scenario.map_path, result.map_path)
        save_scenario(result, args.out / SCENARIO_NAME)
        draw_learned(model, learned, demonstrations, args.out / PICTURE_NAME)

    figures = {
        "scenario": str(args.out / SCENARIO_NAME),
        "picture": str(args.out / PICTURE_NAME),
        "steps": len(demonstrations),
        **_summary(model, learned),
        **_scores(model, learned),
    }
    _warn_of_weak_results(args, figures, scenario.detour is not None)
    report(args, figures, _text(figures))


def _summary(model: FloorModel, learned: Learned) -> dict[str, Any]:
    """Counts and shares of the states that are not the goal."""
    working = ~model.clmdp.goal
    names = [context.name for context in model.scenario.contexts]
    counts = np.bincount(learned.context_of[working], minlength=len(names))
    return {
        "contexts": dict(zip(names, counts.tolist(), strict=True)),
        "confidence": learned.confidence[working].mean(),
        "guessed": learned.guessed[working].mean(),
        "mistake_rate": learned.mistake_rate,
        "indistinguishable": [asdict(doubt) for doubt in doubts(model, learned)],
    }


def _scores(model: FloorModel, learned: Learned) -> dict[str, Any]:
    """Against the scenario's own rules. All are None unless those give every state a context."""
    found = score(model.clmdp, learned.context_of)
    scores = {
        "accuracy": found.accuracy,
        "recall": found.recall,
        "commonest_accuracy": found.commonest,
        "prior_accuracy": score(model.clmdp, learned.prior_context_of).accuracy,
    }
    has_rules = sum(not context.when for context in model.scenario.contexts) == 1
    return scores if has_rules else dict.fromkeys(scores)


def _warn_of_weak_results(args: argparse.Namespace, figures: dict[str, Any], detour: bool) -> None:
    messages = [
        f"{args.scenario}: contexts: {name!r} was found nowhere, and the learned scenario leaves "
        "it out. Demonstrate it where it holds"
        for name, states in figures["contexts"].items()
        if not states
    ]
    if figures["mistake_rate"] >= _POOR_FIT:
        messages.append(
            f"{args.demos[0]}: {_POOR_FIT:.0%} or more of the steps fit no context. Check that "
            f"the demonstrations do the task of {args.scenario}, and go straight from stop to stop"
        )
    if detour and figures["guessed"] == 1:
        messages.append(
            f"{args.scenario}: detour: every state is a guess. The moves of a detour do not show "
            "where a context holds, so remove it before you record with clmdp simulate"
        )
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=2)


def _text(figures: dict[str, Any]) -> str:
    rows: list[list[object]] = [["context", "states"], *map(list, figures["contexts"].items())]
    lines = [
        f"Learned from {figures['steps']:,} steps. Mean confidence {figures['confidence']:.0%}; "
        f"{figures['guessed']:.0%} of the states are guesses."
    ]
    if figures["accuracy"] is not None:
        recall = ["-" if each is None else f"{each:.1%}" for each in figures["recall"].values()]
        rows = [[*row, each] for row, each in zip(rows, ["recall", *recall], strict=True)]
        lines.append(
            f"Right on {figures['accuracy']:.1%} of the states, by the scenario's own rules "
            f"(with no demonstration: {figures['prior_accuracy']:.1%}; "
            f"the commonest context everywhere: {figures['commonest_accuracy']:.1%})."
        )
    lines.append(table(rows))
    for doubt in figures["indistinguishable"]:
        lines.append(
            f"The demonstrations cannot tell {' from '.join(doubt['contexts'])} in "
            f"{doubt['states']:,} states: {textwrap.shorten('; '.join(doubt['where']), 200)}."
        )
    return "\n".join([*lines, f"Wrote {figures['scenario']} and {figures['picture']}"])
