"""B5, after Yang et al. (2019): one network picks the action from a state and its weights."""

import warnings
from dataclasses import replace
from importlib.util import find_spec
from itertools import islice, permutations

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.mdp.model import CLMDP, NO_ACTION, Context
from clmdp_ros.study.baselines import context_led_by, least, order_weights, scalarised

HIDDEN_LAYERS = (64, 32)
EPOCHS = 200
BATCHES_AN_EPOCH = 16
MIN_ORDERS = 6
MAX_EXAMPLES = 20_000


def require_scikit_learn() -> None:
    if find_spec("sklearn") is None:
        raise InputError(
            "the method network (B5) is trained with scikit-learn, which is not installed. "
            'Run pip install ".[benchmark]" in the checkout, or pip install scikit-learn'
        )


def network_policy(
    model: CLMDP, features: FloatArray, seed: int, discounted: bool = True
) -> IntArray:
    """Fit a classifier to the scalarised policies, then give each state its context's weights.

    features: (S, F), what the network knows of a state besides which actions it has.
    """
    require_scikit_learn()
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import MinMaxScaler

    def inputs(states: IntArray, weights: FloatArray) -> FloatArray:
        return np.column_stack([features[states], model.allowed[states], weights])

    rng = np.random.default_rng(seed)
    teachers = teaching_contexts(model)
    policies = np.array([scalarised(model, context, discounted) for context in teachers])
    teacher, states = _examples(policies, rng)
    classifier = MLPClassifier(
        HIDDEN_LAYERS,
        batch_size=max(1, len(states) // BATCHES_AN_EPOCH),
        learning_rate_init=0.01,
        max_iter=EPOCHS,
        random_state=int(rng.integers(2**32)),
    )
    network = make_pipeline(MinMaxScaler((-1, 1)), classifier)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        # scikit-learn turns Ctrl-C into this warning, and returns a half-trained network.
        warnings.filterwarnings("error", "Training interrupted")
        try:
            network.fit(inputs(states, _weights(teachers)[teacher]), policies[teacher, states])
        except UserWarning as warning:
            raise KeyboardInterrupt from warning

    everywhere = inputs(np.arange(model.state_count), _weights(model.contexts)[model.context_of])
    belief = np.zeros(model.allowed.shape)
    known = classifier.classes_
    # With a single class, scikit-learn still answers with two columns.
    belief[:, known] = network.predict_proba(everywhere)[:, : len(known)]
    return least(-belief, model.allowed)


def teaching_contexts(model: CLMDP) -> tuple[Context, ...]:
    """One context for each order that is taught: the model's own, then others up to MIN_ORDERS.

    An order that no context has takes the costs of a context with the same first objective.
    """
    by_order: dict[tuple[int, ...], Context] = {}
    for context in model.contexts:
        by_order.setdefault(context.order, context)
    others = (each for each in permutations(range(len(model.objectives))) if each not in by_order)
    added = islice(others, max(0, MIN_ORDERS - len(by_order)))
    return (
        *by_order.values(),
        *(replace(context_led_by(model, order[0]), order=order) for order in added),
    )


def _weights(contexts: tuple[Context, ...]) -> FloatArray:
    return np.array([order_weights(context.order) for context in contexts])


def _examples(policies: IntArray, rng: np.random.Generator) -> tuple[IntArray, IntArray]:
    """The policy and the state of each example. Thinning by action spares a rare pick or drop."""
    taken = np.setdiff1d(policies, [NO_ACTION])
    chosen = [
        rng.permutation(np.flatnonzero(policies == action))[: MAX_EXAMPLES // len(taken)]
        for action in taken
    ]
    return np.divmod(np.concatenate(chosen), policies.shape[1])
