import numpy as np
import pytest
from grids import from_text
from random_models import model_from_moves

from clmdp_ros.mdp.solver import checked
from clmdp_ros.study.benchmark import Entry, summarise
from clmdp_ros.study.scoring import Score, least_costs, normalised_values, score

FAST, GENTLE, WAIT, GAMBLE = range(4)
MODEL = model_from_moves(
    [
        [({2: 1}, (10, 100)), ({2: 1}, (120, 0)), ({0: 1}, (0, 0)), ({1: 0.5, 2: 0.5}, (10, 0))],
        [({2: 1}, (1, 1)), ({2: 1}, (1, 1)), ({1: 1}, (0, 0))],
    ],
    [(0, 1)],
)


def scored(*actions, trials=10):
    solution = checked(MODEL, np.array([*actions, -1]))
    return score(MODEL, solution, np.array([10.0, 0.0]), trials, seed=0)


def test_each_objectives_least_cost_is_found_alone():
    assert least_costs(MODEL) == pytest.approx([10, 0])


def test_values_compare_the_costs_with_the_least():
    assert scored(FAST, FAST).values == pytest.approx([1, 0.5])
    assert scored(GENTLE, FAST).values == pytest.approx([0.5, 1])


def test_waiting_for_ever_costs_nothing_and_scores_nothing():
    result = scored(WAIT, FAST)
    assert (result.goal_rate, result.conflict_rate, result.values.tolist()) == (0, 0.5, [0, 0])


def test_trials_that_fail_count_against_every_objective():
    result = scored(GAMBLE, WAIT, trials=1050)
    assert result.goal_rate == pytest.approx(0.5, abs=0.05)
    assert result.values == pytest.approx([result.goal_rate] * 2)
    assert (result.conflict_rate, result.stuck_without_slip) == (0.5, 1.0)


def test_lucky_trials_do_not_score_above_one():
    assert normalised_values([np.array([5.0])], np.array([10.0]), trials=1).tolist() == [1]


def test_the_worst_objective_is_taken_in_each_instance_before_the_mean():
    grid = from_text("BG").grid
    scores = [Score(1, 0, 0.1, np.array([0.2, 1, 1])), Score(0.5, 0.4, 0.5, np.array([1, 0.4, 1]))]
    (result,) = summarise(Entry(grid, "B1", each) for each in scores)
    assert (result.domain, result.method, result.instances) == ("warehouse", "B1", 2)
    assert (result.goal_rate, result.goal_rate_sd) == (0.75, 0.25)
    assert (result.conflict_rate, result.stuck_without_slip) == pytest.approx((0.2, 0.3))
    assert result.values == pytest.approx({"task": 0.6, "damage": 0.7, "disturbance": 1})
    assert result.worst_value == pytest.approx(0.3)
