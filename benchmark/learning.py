"""Measure the default learner, for docs/measurements/learning.md.

PYTHONPATH=test python benchmark/learning.py paper FOLDER     (with grids/ and demonstrations/)
PYTHONPATH=test python benchmark/learning.py floor SCENARIO   (demonstrators of several kinds)
PYTHONPATH=test python benchmark/learning.py rules SCENARIO   (rules that the prior gets wrong)
"""

import argparse
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from demonstrators import by_hand, demonstrate, write_poses

from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.floor.model import build_model
from clmdp_ros.learning.demonstrations import write_demonstrations
from clmdp_ros.learning.demonstrator import read_on_fitting_model
from clmdp_ros.learning.learned_scenario import learn_on_floor
from clmdp_ros.mdp.evaluation import sample_runs
from clmdp_ros.mdp.learning.learner import learn_contexts
from clmdp_ros.mdp.learning.score import score
from clmdp_ros.mdp.learning.unlabelled import Unlabelled
from clmdp_ros.mdp.solver import solve
from clmdp_ros.scenario.scenario import Condition, Zone
from clmdp_ros.scenario.scenario_file import load_scenario
from clmdp_ros.study.demonstration_file import grid_as_demonstrated, read_paper_demonstrations
from clmdp_ros.study.grid import read_grid
from clmdp_ros.study.model import START_STATE, build_grid_model

DEMONSTRATIONS = 10
TRIALS = 100
COLUMNS = "case | accuracy | worst | recall, by rank | commonest | prior | guessed | goal | CPU s"


def measure(model, start, learn):
    """One row's figures for one set of demonstrations."""
    began = time.process_time()
    learned = learn()
    seconds = time.process_time() - began
    result = score(model, learned.context_of)
    policy = solve(replace(model, context_of=learned.context_of)).actions
    runs = sample_runs(model, policy, [start] * TRIALS, np.random.default_rng(0), 100_000)
    return [
        result.accuracy,
        *(np.nan if recall is None else recall for recall in result.recall.values()),
        result.commonest,
        score(model, learned.prior_context_of).accuracy,
        learned.guessed.mean(),
        np.mean([run.arrived for run in runs]),
        seconds,
    ]


def print_row(case, rows):
    *shares, seconds = np.mean(rows, axis=0)
    accuracy, *recall, commonest, prior, guessed, goal = (f"{100 * each:.1f}" for each in shares)
    worst = f"{100 * min(row[0] for row in rows):.1f}"
    cells = [case, accuracy, worst, " / ".join(recall), commonest, prior, guessed, goal]
    print("|", " | ".join(cells), f"| {seconds:.1f} |", flush=True)


def on_paper_file(path, grid, rewards):
    model = build_grid_model(grid)
    shown = read_paper_demonstrations(path, model)
    shown = shown if rewards else replace(shown, costs=None)
    problem = Unlabelled(model.clmdp)
    return measure(
        model.clmdp, START_STATE, lambda: learn_contexts(problem, model.features(), shown)
    )


def with_published_sign(grid):
    """The taxi's demonstrator was charged for being on an autonomy road, not for being off one."""
    features = tuple(replace(feature, sought=False) for feature in grid.domain.features)
    return replace(grid, domain=replace(grid.domain, features=features))


def paper(folder, _seeds):
    for domain in ("salp", "warehouse", "taxi"):
        paths = sorted((folder / "demonstrations").glob(f"{domain}*.txt"))
        if not paths:
            raise InputError(f"{folder}: has no demonstrations/{domain}*.txt")
        published = {path: read_grid(folder / "grids" / path.name) for path in paths}
        flagged = {path: grid_as_demonstrated(path, grid) for path, grid in published.items()}
        cases = [
            ("rewards", flagged, True),
            ("no rewards", flagged, False),
            ("rewards, grid uncorrected", published, True),
        ]
        if domain == "taxi":
            signed = {path: with_published_sign(grid) for path, grid in flagged.items()}
            cases.append(("no rewards, demonstrator's sign", signed, False))
        for case, grids, rewards in cases:
            rows = [on_paper_file(path, grid, rewards) for path, grid in grids.items()]
            print_row(f"{domain}, {case}", rows)


def on_floor(truth, known, seed, random_starts=True, form="recorded", mistakes=0.0):
    """Demonstrate on the floor model `truth`, and learn on `known` from the file."""
    rng = np.random.default_rng(seed)
    places = np.flatnonzero(truth.stage_of == 0) if random_starts else [truth.start_state]
    runs = demonstrate(truth.clmdp, rng.choice(places, DEMONSTRATIONS), rng, mistakes)
    tracks = {
        "poses": lambda run: truth.cells.points[truth.cell_of[run.states]],
        "dense": lambda run: by_hand(truth, run, rng),
        "sparse": lambda run: by_hand(truth, run, rng, spacing=1.5),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "demonstrations.csv"
        if form == "recorded":
            write_demonstrations(path, truth, runs)
        else:
            write_poses(path, map(tracks[form], runs))
        known, shown = read_on_fitting_model([path], known.scenario)
    return measure(truth.clmdp, truth.start_state, lambda: learn_on_floor(known, shown))


def floor(path, seeds):
    model = build_model(load_scenario(path))
    cases = {
        "recorded, from the start": {"random_starts": False},
        "recorded": {},
        "poses, from the start": {"random_starts": False, "form": "poses"},
        "poses": {"form": "poses"},
        "recorded, 20% mistakes": {"mistakes": 0.2},
        "poses, 20% mistakes": {"form": "poses", "mistakes": 0.2},
        "by hand, every 3 cm": {"form": "dense"},
        "by hand, every 1.5 m": {"form": "sparse"},
    }
    for case, options in cases.items():
        print_row(case, [on_floor(model, model, seed, **options) for seed in seeds])


def rules(path, seeds):
    """The scenario needs the zones slippery and corridor, and the contexts caution and worker."""
    scenario = load_scenario(path)
    known = build_model(scenario)
    x, y = np.mean([stop.at for stop in scenario.task], axis=0)
    band = Zone((((x - 100, y - 2), (x + 100, y - 2), (x + 100, y + 2), (x - 100, y + 2)),))
    cases = {
        "zones swapped": {
            "caution": Condition("corridor", carrying=True),
            "worker": Condition("slippery"),
        },
        "caution with any load": {"caution": Condition(carrying=True)},
        "worker with no load": {"worker": Condition(carrying=False)},
        "caution in an undeclared band": {"caution": Condition("band", carrying=True)},
    }
    for case, changes in cases.items():
        contexts = tuple(
            replace(rule, when=(changes[rule.name],)) if rule.name in changes else rule
            for rule in scenario.contexts
        )
        zones = {**scenario.zones, "band": band}
        truth = build_model(replace(scenario, zones=zones, contexts=contexts), known.cells)
        for form in ("recorded", "poses"):
            rows = [on_floor(truth, known, seed, form=form) for seed in seeds]
            print_row(f"{case}, {form}", rows)


def main():
    tables = {table.__name__: table for table in (paper, floor, rules)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=tables)
    parser.add_argument("path", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    args = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    print(f"| {COLUMNS} |\n" + "|---" * len(COLUMNS.split("|")) + "|")
    try:
        tables[args.table](args.path, args.seeds)
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
