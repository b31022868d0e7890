"""One of the paper's grids as a CLMDP."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp.model import CLMDP, Context
from clmdp_ros.study.domains import DELIVERY_REWARD, TASK_COSTS, Domain, Feature
from clmdp_ros.study.grid import DROP_OFF, PICK_UP, Grid

ACTIONS = ("U", "D", "L", "R", "pick", "drop")
STATUSES = ("X", "P", "D")
"""Before the pick-up, carrying, and delivered."""

RANKED_CONTEXTS = (1, 0, 2)
"""The paper's contexts, counted from 0, in the order of their ranks: c2, c1, c3."""

START_STATE = 0
SLACK = 1.0

_EMPTY, _CARRYING, _DELIVERED = range(3)
_PICK, _DROP = ACTIONS.index("pick"), ACTIONS.index("drop")
_STEPS = np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])
_OUTCOMES = np.array([(0, 2, 3), (1, 2, 3), (2, 0, 1), (3, 0, 1)])
_CHANCES = (0.8, 0.1, 0.1)


@dataclass(frozen=True, eq=False)
class GridModel:
    """A grid's CLMDP, and the row, column and status (an index into STATUSES) of each state."""

    grid: Grid
    clmdp: CLMDP
    row: IntArray
    column: IntArray
    status: IntArray

    def features(self) -> BoolArray:
        """(S, 3): on the domain's first feature, on its second, and carrying."""
        letters = self.grid.letters[self.row, self.column]
        on_feature = [letters == feature.letter for feature in self.grid.domain.features]
        return np.column_stack([*on_feature, self.status == _CARRYING])

    @cached_property
    def state_of(self) -> IntArray:
        """(statuses, rows, columns): each state's number, or -1 where there is none."""
        states = np.full((len(STATUSES), *self.grid.letters.shape), -1)
        states[self.status, self.row, self.column] = np.arange(self.clmdp.state_count)
        return states


def build_grid_model(grid: Grid, slack: float = SLACK) -> GridModel:
    """States are all cells by rows before the pick-up, all while carrying, then the drop-offs."""
    domain, size = grid.domain, grid.letters.size
    drop_offs = np.flatnonzero(grid.letters == DROP_OFF)
    cell = np.concatenate([np.arange(size), np.arange(size), drop_offs])
    status = np.repeat([_EMPTY, _CARRYING, _DELIVERED], [size, size, len(drop_offs)])
    row, column = np.divmod(cell, grid.letters.shape[1])
    letters = grid.letters[row, column]
    carrying = status == _CARRYING

    successors = np.zeros((len(cell), len(ACTIONS), len(_CHANCES)), dtype=np.int32)
    probabilities = np.zeros(successors.shape)
    allowed = np.ones(successors.shape[:2], dtype=bool)
    moves = _neighbours(row, column, grid.letters.shape) + size * carrying[:, None]
    successors[:, :_PICK], probabilities[:, :_PICK] = moves[:, _OUTCOMES], _CHANCES
    probabilities[:, _PICK:, 0] = 1.0
    allowed[:, _PICK] = (letters == PICK_UP) & (status == _EMPTY)
    allowed[:, _DROP] = (letters == DROP_OFF) & carrying
    successors[:, _PICK, 0] = size + cell
    successors[allowed[:, _DROP], _DROP, 0] = np.flatnonzero(status == _DELIVERED)

    first, second = (_applies(feature, letters, carrying) for feature in domain.features)
    clmdp = CLMDP(
        successors=successors,
        probabilities=probabilities,
        allowed=allowed,
        goal=status == _DELIVERED,
        objectives=domain.objectives,
        contexts=_contexts(domain, letters, carrying, aims=successors[:, :, 0]),
        context_of=np.select([first, second], [0, 2], default=1),
        slack=(slack,) * len(domain.objectives),
        goal_reward=(DELIVERY_REWARD, 0.0, 0.0),
    )
    return GridModel(grid, clmdp, row, column, status)


def _neighbours(row: IntArray, column: IntArray, shape: tuple[int, ...]) -> IntArray:
    """(S, 4): the cell that each move leads to. The edge leaves the agent in place."""
    targets = (row[:, None] + _STEPS[:, 0], column[:, None] + _STEPS[:, 1])
    return np.asarray(np.ravel_multi_index(targets, shape, mode="clip"))


def _applies(feature: Feature, letters: np.ndarray, carrying: BoolArray) -> BoolArray:
    applies: BoolArray = (letters == feature.letter) & (carrying | (not feature.only_loaded))
    return applies


def _contexts(
    domain: Domain, letters: np.ndarray, carrying: BoolArray, aims: IntArray
) -> tuple[Context, ...]:
    """Costs are judged on the state that an action aims at, not on the one that it reaches."""
    charged = [np.broadcast_to(np.arange(len(ACTIONS)) != _DROP, aims.shape)]
    charged += [_applies(each, letters, carrying)[aims] != each.sought for each in domain.features]
    prices = [TASK_COSTS, *(feature.costs for feature in domain.features)]
    names = [domain.task_context, *(feature.context for feature in domain.features)]
    orders = [domain.task_order, *(feature.order for feature in domain.features)]

    def costs(context: int) -> tuple[FloatArray, ...]:
        return tuple(
            charged[objective] * (own if objective == context else other)
            for objective, (own, other) in enumerate(prices)
        )

    return tuple(Context(names[each], orders[each], costs(each)) for each in RANKED_CONTEXTS)
