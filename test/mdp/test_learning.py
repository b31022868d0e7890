from dataclasses import fields, replace

import numpy as np
import pytest
from demonstrators import demonstrate
from floors import box
from learning_floor import IN_AISLE, hall
from random_models import arrives, model_from_moves, quarrelling_model

from clmdp_ros.errors import InputError
from clmdp_ros.mdp.demonstration import Demonstrations
from clmdp_ros.mdp.learning.learner import learn_contexts
from clmdp_ros.mdp.learning.rules import RuleBook
from clmdp_ros.mdp.learning.score import score
from clmdp_ros.mdp.learning.unlabelled import Unlabelled
from clmdp_ros.mdp.solver import solve
from clmdp_ros.scenario.scenario import Condition

CAUTION, WORKER, NORMAL = range(3)
NOTHING = Demonstrations([], [])


def shown(model, runs=20, mistakes=0.0, costs=True):
    rng = np.random.default_rng(1)
    starts = rng.choice(np.flatnonzero(~model.goal), runs)
    steps = Demonstrations.of_runs(demonstrate(model, starts, rng, mistakes))
    return steps if costs else replace(steps, costs=None)


def learn(floor, steps, features=None):
    features = floor.features() if features is None else features
    return learn_contexts(Unlabelled(floor.clmdp), features, steps)


def accuracy(floor, context_of):
    return score(floor.clmdp, context_of).accuracy


def forks(count, second=(2, 1)):
    """A chain of choices between two actions, on which two contexts disagree."""
    moves = [[({state + 1: 1}, (1, 2)), ({state + 1: 1}, second)] for state in range(count)]
    return model_from_moves(moves, orders=[(0, 1), (1, 0)])


def learn_forks(model, actions, **options):
    steps = Demonstrations(np.arange(len(actions)), actions, **options)
    return learn_contexts(Unlabelled(model), np.zeros((model.state_count, 0), bool), steps)


def test_the_true_contexts_cannot_reach_the_learner():
    floor = hall()
    steps = shown(floor.clmdp, runs=3)
    scrambled = np.random.default_rng(0).integers(0, 3, floor.clmdp.state_count)
    other = replace(floor, clmdp=replace(floor.clmdp, context_of=scrambled))
    assert not Unlabelled(other.clmdp).model.context_of.any()
    first, second = learn(floor, steps), learn(other, steps)
    for field in fields(first):
        np.testing.assert_array_equal(getattr(first, field.name), getattr(second, field.name))


def test_without_demonstrations_a_context_is_guessed_where_its_first_objective_costs():
    floor = hall()
    learned = learn(floor, NOTHING)
    assert accuracy(floor, learned.context_of) == 1
    assert (learned.prior_context_of == learned.context_of).all()
    assert learned.guessed.all()
    assert learned.confidence == pytest.approx(1 / 3)


def test_a_likely_clause_that_another_overrules_earns_nothing_and_is_pruned():
    floor = hall()
    classes, class_of = np.unique(floor.features(), axis=0, return_inverse=True)
    book = RuleBook(floor.clmdp, classes, class_of.ravel())
    expected = book.likeliest()
    swapped = np.where(book.mapping(expected) == WORKER, CAUTION, book.mapping(expected))
    rules = [r for r in book.neighbours(expected) if np.array_equal(book.mapping(r), swapped)]
    (overruling,) = (rule for rule in rules if rule.clauses > expected.clauses)
    pruned = book.pruned(overruling)
    assert pruned.clauses < overruling.clauses
    assert book.log_prior(pruned) == pytest.approx(book.log_prior(overruling))


@pytest.mark.parametrize(("costs", "mistakes"), [(True, 0), (False, 0), (False, 0.2)])
def test_evidence_overrules_a_wrong_prior(costs, mistakes):
    floor = hall(caution=(Condition("aisle", carrying=True),), worker=(Condition("wet"),))
    learned = learn(floor, shown(floor.clmdp, 40, mistakes, costs))
    in_zones_with_load = floor.features()[:, :2].any(axis=1) & floor.features()[:, 2]
    right = learned.context_of == floor.clmdp.context_of
    assert not (learned.prior_context_of == floor.clmdp.context_of)[in_zones_with_load].any()
    assert (right | learned.guessed)[:-1].all()
    assert accuracy(floor, learned.context_of) > accuracy(floor, learned.prior_context_of)


def test_a_demonstrator_who_goes_round_a_zone_is_not_taken_for_one_who_minds_it_everywhere():
    floor = hall()
    runs = demonstrate(floor.clmdp, [floor.start_state] * 10, np.random.default_rng(0))
    steps = replace(Demonstrations.of_runs(runs), costs=None)
    assert solve(floor.clmdp).changed[steps.states].any()
    assert accuracy(floor, learn(floor, steps).context_of) == 1


def test_mistakes_are_tolerated_and_measured():
    floor = hall()
    careful, sloppy = (learn(floor, shown(floor.clmdp, mistakes=rate)) for rate in (0, 0.25))
    assert accuracy(floor, sloppy.context_of) == 1
    assert careful.mistake_rate == 0.01
    assert sloppy.mistake_rate >= 0.2


def test_contexts_that_act_alike_are_rivals_and_the_others_are_not():
    floor = hall()
    learned = learn(floor, shown(floor.clmdp, 40))
    wet, _, load = floor.features()[:-1].T
    rivals, confidence = learned.rivals[:-1], learned.confidence[:-1]
    # Nothing can be damaged before the pick, so caution then acts as normal does.
    assert rivals[wet & ~load, CAUTION].all()
    assert (confidence[wet & ~load] < 0.7).all()
    assert not rivals[load].any()
    assert (confidence[load] > 0.95).all()


@pytest.mark.parametrize("costs", [True, False])
def test_a_context_that_no_feature_explains_is_found_by_its_neighbourhood(costs):
    hidden = Condition("hidden", carrying=True)
    floor = hall(worker=(IN_AISLE, hidden), zones={"hidden": box(3.5, 3, 6.5, 5)})
    declared = np.delete(floor.features(), 2, axis=1)
    steps = shown(floor.clmdp, 150, costs=costs)
    learned = learn(floor, steps, declared)
    inside = floor.features()[:, 2] & floor.features()[:, 3]
    assert inside[learned.patched].mean() > 0.9
    assert set(learned.context_of[learned.patched]) == {WORKER}
    for context_of, explains in ((learned.context_of, True), (learned.prior_context_of, False)):
        policy = solve(replace(floor.clmdp, context_of=context_of)).actions
        assert (policy[steps.states] == steps.actions).all() == explains
    assert accuracy(floor, learned.context_of) > accuracy(floor, learned.prior_context_of)


def test_a_patch_covers_its_stretch_of_a_featureless_chain_and_no_more():
    actions = [0] * 30 + [1] * 12 + [0] * 30
    learned = learn_forks(forks(72), actions)
    assert (learned.context_of[:-1] != actions).sum() <= 1
    assert not learned.patched[:28].any()


def test_one_odd_step_makes_no_patch():
    assert not learn_forks(forks(41), [0] * 20 + [1] + [0] * 20).context_of.any()


def test_a_tie_is_no_mistake():
    learned = learn_forks(forks(40, second=(1, 2)), [0, 1] * 20)
    assert learned.mistake_rate == 0.01
    assert learned.guessed.all()


def test_a_slip_is_no_mistake_where_only_outcomes_were_seen():
    floor = hall(slip=0.2)
    model = floor.clmdp
    runs = demonstrate(model, [floor.start_state] * 10, np.random.default_rng(0))
    moves = np.concatenate([np.column_stack([run.states[:-1], run.states[1:]]) for run in runs])
    states, reached = moves[moves[:, 0] != moves[:, 1]].T
    aimed = (model.successors[states, :, 0] == reached[:, None]).argmax(axis=1)
    assert learn(floor, Demonstrations(states, aimed, outcomes_only=True)).mistake_rate <= 0.03
    assert learn(floor, Demonstrations(states, aimed)).mistake_rate >= 0.2


@pytest.mark.parametrize(("paid", "told"), [(3.0, True), (3.2, True), (7, False), (np.nan, False)])
def test_recorded_costs_decide_where_actions_cannot_unless_they_fit_no_context(paid, told):
    model = forks(10, second=(1, 2))
    dearer = replace(model.contexts[1], costs=tuple(3 * cost for cost in model.contexts[1].costs))
    model = replace(model, contexts=(model.contexts[0], dearer))
    learned = learn_forks(model, [0] * 10, costs=[[paid, np.nan]] * 10)
    assert (learned.context_of == told).all()
    assert (learned.guessed != told).all()


@pytest.mark.parametrize("seed", range(4))
def test_on_models_that_are_no_grids_the_learned_policy_arrives_and_acts_as_shown(seed):
    rng = np.random.default_rng(seed)
    features = rng.random((30, 2)) < 0.4
    model = quarrelling_model(seed, 30)
    model = replace(model, context_of=np.select(features.T, [0, 2], default=1))
    steps = shown(model, 60, costs=False)
    learned = learn_contexts(Unlabelled(model), features, steps)
    policy = solve(replace(model, context_of=learned.context_of)).actions
    assert arrives(model, policy).all()
    assert (policy[steps.states] == steps.actions).mean() > 0.95


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (Demonstrations([99], [0]), "state of the model"),
        (Demonstrations([0], [-1]), "an action of it"),
        (Demonstrations([3], [0]), "an action of it"),
        (Demonstrations([0], [0], [[1.0]]), "2 columns"),
    ],
)
def test_steps_that_the_model_cannot_take_are_refused(steps, words):
    with pytest.raises(InputError, match=words):
        learn_contexts(Unlabelled(forks(3)), np.zeros((4, 1), bool), steps)


def test_the_score_leaves_out_goals_and_has_no_recall_for_an_absent_context():
    found = score(replace(forks(4), context_of=[0, 0, 0, 0, 1]), np.array([0, 0, 0, 1, 1]))
    assert (found.accuracy, found.recall, found.commonest) == (0.75, {"c0": 0.75, "c1": None}, 1)
