"""Simulated demonstrators: one who errs, and the poses of one who drives by hand."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from clmdp_ros.mdp.evaluation import Run
from clmdp_ros.mdp.solver import solve


def demonstrate(model, starts, rng, mistakes=0.0):
    """Runs of the guaranteed policy, in which a share of the actions is drawn at random."""
    policy = solve(model).actions
    paid = np.stack([model.own_costs(each) for each in range(len(model.objectives))], axis=-1)
    runs = []
    for start in starts:
        states, actions = [start], []
        while not model.goal[state := states[-1]]:
            erring = rng.random() < mistakes
            action = rng.choice(np.flatnonzero(model.allowed[state])) if erring else policy[state]
            outcomes = model.successors[state, action]
            states.append(rng.choice(outcomes, p=model.probabilities[state, action]))
            actions.append(action)
        runs.append(Run(np.array(states), np.array(actions), paid[states[:-1], actions], True))
    return runs


def by_hand(floor, run, rng, spacing=0.03, noise=0.05):
    """Noisy poses `spacing` metres apart along a run, with its corners cut and no stop marked."""
    corners = floor.cells.points[floor.cell_of[run.states]]
    along = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
    fine = np.arange(0, along[-1], 0.01)
    line = np.column_stack([np.interp(fine, along, axis) for axis in corners.T])
    line = uniform_filter1d(line, round(200 * floor.cells.cell_size), axis=0, mode="nearest")
    poses = np.vstack([line[:: round(spacing / 0.01)], corners[-1]])
    return poses + rng.normal(0, noise, poses.shape)


def write_poses(path, tracks):
    """A CSV file with one episode for each track."""
    rows = (f"{n},{x:.3f},{y:.3f}\n" for n, track in enumerate(tracks) for x, y in track)
    path.write_text("episode,x,y\n" + "".join(rows))
    return path
