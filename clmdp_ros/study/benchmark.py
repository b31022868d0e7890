"""The paper's study: every method on every instance, summed up by domain."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from clmdp_ros.study.contenders import CONTENDERS, Problem
from clmdp_ros.study.domains import DOMAINS
from clmdp_ros.study.grid import Grid
from clmdp_ros.study.model import build_grid_model
from clmdp_ros.study.scoring import Score, least_costs, score


@dataclass(frozen=True)
class Entry:
    """One method, by its label in the paper, on one instance."""

    grid: Grid
    method: str
    score: Score


@dataclass(frozen=True)
class Result:
    """One method in one domain: means of the `Score`s, and standard deviations, over instances.

    worst_value: the mean of each instance's lowest value.
    """

    domain: str
    method: str
    instances: int
    goal_rate: float
    goal_rate_sd: float
    conflict_rate: float
    conflict_rate_sd: float
    stuck_without_slip: float
    worst_value: float
    values: dict[str, float]


def run_study(grids: Iterable[Grid], trials: int, seed: int) -> Iterator[Entry]:
    """Yield an entry for each grid and contender. A grid's entries do not depend on the others."""
    for grid in grids:
        instance = build_grid_model(grid)
        model = instance.clmdp
        seeds = np.random.SeedSequence([seed, zlib.crc32(grid.name.encode())])
        learning_seed, trial_seed = seeds.generate_state(2).tolist()
        features = np.column_stack([instance.row, instance.column, instance.features()])
        problem = Problem(model, features, learning_seed)
        least = least_costs(model)
        for contender in CONTENDERS:
            solution = contender.solve(problem)
            yield Entry(grid, contender.label, score(model, solution, least, trials, trial_seed))


def summarise(entries: Iterable[Entry]) -> list[Result]:
    """A result for each domain and method, in the order that they first appear in."""
    groups: dict[tuple[str, str], list[Score]] = defaultdict(list)
    for entry in entries:
        groups[entry.grid.domain.name, entry.method].append(entry.score)
    return [_result(domain, method, scores) for (domain, method), scores in groups.items()]


def _result(domain: str, method: str, scores: Sequence[Score]) -> Result:
    goal_rates = np.array([each.goal_rate for each in scores])
    conflict_rates = np.array([each.conflict_rate for each in scores])
    values = np.array([each.values for each in scores])
    return Result(
        domain=domain,
        method=method,
        instances=len(scores),
        goal_rate=float(goal_rates.mean()),
        goal_rate_sd=float(goal_rates.std()),
        conflict_rate=float(conflict_rates.mean()),
        conflict_rate_sd=float(conflict_rates.std()),
        stuck_without_slip=float(np.mean([each.stuck_without_slip for each in scores])),
        worst_value=float(values.min(axis=1).mean()),
        values=dict(zip(DOMAINS[domain].objectives, values.mean(axis=0).tolist(), strict=True)),
    )
