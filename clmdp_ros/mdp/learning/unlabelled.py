"""All that a learner may know of a model."""

from dataclasses import replace

import numpy as np

from clmdp_ros.arrays import IntArray
from clmdp_ros.mdp.model import CLMDP


class Unlabelled:
    """A CLMDP whose mapping from states to contexts has been erased."""

    def __init__(self, model: CLMDP) -> None:
        self.model = replace(model, context_of=np.zeros_like(model.context_of))

    def labelled(self, context_of: IntArray) -> CLMDP:
        """The model under a supposed mapping."""
        return replace(self.model, context_of=context_of)
