import sys
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from grids import from_text
from random_models import model_from_moves, random_model

from clmdp_ros.errors import InputError
from clmdp_ros.study import network
from clmdp_ros.study.baselines import scalarised

YARD = from_text("B.SS.\n..SS.\n.#...\n....G")
FEATURES = np.column_stack([YARD.row, YARD.column, YARD.features()])


@pytest.fixture
def scikit_learn():
    return pytest.importorskip("sklearn.neural_network")


def test_the_network_learns_the_scalarised_policy_of_each_states_context(scikit_learn):
    model = YARD.clmdp
    taught = np.array([scalarised(model, context) for context in model.contexts])
    own = taught[model.context_of, np.arange(model.state_count)]
    assert (network.network_policy(model, FEATURES, seed=0) == own).mean() > 0.9


def test_the_weights_alone_switch_the_action(scikit_learn):
    fork = [({2: 1}, (1, 9)), ({2: 1}, (9, 1))]
    model = model_from_moves([fork, fork], [(0, 1), (1, 0)], [0, 1])
    swapped = replace(model, context_of=[1, 0, 0])
    assert network.network_policy(model, np.zeros((3, 1)), seed=0).tolist() == [0, 1, -1]
    assert network.network_policy(swapped, np.zeros((3, 1)), seed=0).tolist() == [1, 0, -1]


def test_the_policy_comes_from_seeded_training(scikit_learn, monkeypatch):
    monkeypatch.setattr(network, "EPOCHS", 1)
    first, again, other = (network.network_policy(YARD.clmdp, FEATURES, seed) for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()
    assert YARD.clmdp.only(first).any(axis=1)[~YARD.clmdp.goal].all()


def test_a_model_with_one_action_to_learn(scikit_learn):
    model = model_from_moves([[({1: 1}, (2,)), ({1: 1}, (1,))]], [(0,)])
    assert network.network_policy(model, np.zeros((2, 1)), seed=0).tolist() == [1, -1]


def test_an_interrupt_does_not_leave_a_half_trained_network(scikit_learn, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(scikit_learn.MLPClassifier, "_backprop", interrupt)
    with pytest.raises(KeyboardInterrupt):
        network.network_policy(YARD.clmdp, FEATURES, seed=0)


def test_three_objectives_teach_all_six_orders():
    orders = [context.order for context in network.teaching_contexts(YARD.clmdp)]
    assert sorted(orders) == list(permutations(range(3)))


@pytest.mark.parametrize(("contexts", "taught"), [(2, 6), (8, 8)])
def test_many_objectives_teach_the_contexts_orders_and_few_others(contexts, taught):
    model = random_model(0, contexts=contexts, objectives=15)
    teachers = network.teaching_contexts(model)
    assert teachers[:contexts] == model.contexts
    assert len({context.order for context in teachers}) == len(teachers) == taught


def test_without_scikit_learn_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    with pytest.raises(InputError, match=r"pip install \"\.\[benchmark\]\""):
        network.network_policy(YARD.clmdp, FEATURES, seed=0)
