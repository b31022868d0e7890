import numpy as np
import pytest

from clmdp_ros.mdp.bayes import most_probable_contexts, posterior
from clmdp_ros.mdp.demonstration import Demonstrations
from clmdp_ros.mdp.model import Context

# Two states with three actions. The last two contexts act alike, the first and the last pay alike.
POLICIES = np.array([[0, 0], [1, 1], [1, 1]])
CONTEXTS = [Context(f"c{price}", (0,), (np.full((2, 3), price),)) for price in (1.0, 5.0, 1.0)]
UNIFORM = [1 / 3] * 3


@pytest.mark.parametrize(
    ("actions", "costs", "belief", "context"),
    [
        pytest.param([0], None, [1, 0, 0], 0, id="the action decides"),
        pytest.param([1], None, [0, 0.5, 0.5], 1, id="a tie goes to the higher rank"),
        pytest.param([1], [[1]], [0, 0, 1], 2, id="the reward breaks the tie"),
        pytest.param([1], [[np.nan]], [0, 0.5, 0.5], 1, id="an unrecorded reward"),
        pytest.param([1], [[-100]], [0, 0.5, 0.5], 1, id="the goal's reward"),
        pytest.param([0, 1], None, [0.5, 0.25, 0.25], 0, id="the informed prior"),
        pytest.param([0, 1, 1, 1], None, [0.5, 0.25, 0.25], 0, id="repeats count once"),
        pytest.param([2], [[5]], UNIFORM, 0, id="no context takes the action"),
        pytest.param([0], [[5]], UNIFORM, 0, id="action and reward disagree"),
        pytest.param([], None, UNIFORM, 0, id="nothing was shown"),
    ],
)
def test_posteriors_worked_by_hand(actions, costs, belief, context):
    shown = Demonstrations([0] * len(actions), actions, costs)
    assert pytest.approx(np.array([belief, UNIFORM])) == posterior(CONTEXTS, POLICIES, shown).T
    assert most_probable_contexts(CONTEXTS, POLICIES, shown).tolist() == [context, 0]
