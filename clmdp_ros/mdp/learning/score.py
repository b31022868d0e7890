"""Compare learned contexts with the true ones. No learner imports this."""

from dataclasses import dataclass

import numpy as np

from clmdp_ros.arrays import IntArray
from clmdp_ros.mdp.model import CLMDP


@dataclass(frozen=True)
class Score:
    """Shares of the states that are not goals.

    recall: by context, the share of its states that were found; None if it has none.
    commonest: the accuracy of always guessing the commonest context.
    """

    accuracy: float
    recall: dict[str, float | None]
    commonest: float


def score(model: CLMDP, context_of: IntArray) -> Score:
    """How much of the model's own mapping `context_of` gets right."""
    truth = model.context_of[~model.goal]
    right = context_of[~model.goal] == truth
    recall = {
        context.name: float(right[truth == rank].mean()) if rank in truth else None
        for rank, context in enumerate(model.contexts)
    }
    return Score(float(right.mean()), recall, float(np.bincount(truth).max() / len(truth)))
