"""The paper's three domains. Each is one delivery, with two features that bring a context."""

from dataclasses import dataclass

TASK_COSTS = (5.0, 1.0)
"""What a step costs in the task objective: in the task's own context, and in the others."""

DELIVERY_REWARD = 100.0


@dataclass(frozen=True)
class Feature:
    """A kind of cell, with the objective that it concerns and the context that holds on it.

    order: that context's order of the objectives, where 0 is the task.
    costs: for aiming at such a cell, in that context and in the others.
    only_loaded: the cost and the context apply only while carrying.
    sought: the cost is for aiming at any other cell instead.
    """

    letter: str
    objective: str
    context: str
    order: tuple[int, ...]
    costs: tuple[float, float] = (10.0, 5.0)
    only_loaded: bool = False
    sought: bool = False


@dataclass(frozen=True)
class Domain:
    """The task is the paper's o1 and c1. The two features are o2 and c2, and o3 and c3."""

    name: str
    plain_letter: str
    task_context: str
    task_order: tuple[int, ...]
    features: tuple[Feature, Feature]

    @property
    def objectives(self) -> tuple[str, ...]:
        return ("task", *(feature.objective for feature in self.features))


SALP = Domain(
    "salp",
    plain_letter="S",
    task_context="task completion",
    task_order=(0, 1, 2),
    features=(
        Feature("C", "coral", "coral", (1, 0, 2), only_loaded=True),
        Feature("E", "battery", "eddy", (2, 0, 1)),
    ),
)

TAXI = Domain(
    "taxi",
    plain_letter="R",
    task_context="urban transit",
    task_order=(0, 2, 1),
    features=(
        Feature("A", "autonomy", "self-driving", (1, 0, 2), sought=True),
        Feature("P", "comfort", "rough terrain", (2, 0, 1), only_loaded=True),
    ),
)

WAREHOUSE = Domain(
    "warehouse",
    plain_letter=".",
    task_context="normal operation",
    task_order=(0, 1, 2),
    features=(
        Feature("S", "damage", "caution zone", (1, 0, 2), costs=(15.0, 10.0), only_loaded=True),
        Feature("#", "disturbance", "worker zone", (2, 0, 1)),
    ),
)

DOMAINS = {domain.name: domain for domain in (SALP, TAXI, WAREHOUSE)}
