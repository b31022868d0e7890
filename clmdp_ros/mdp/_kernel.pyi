from collections.abc import Sequence

from numpy.typing import DTypeLike

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray

def scratch(shape: Sequence[int], dtype: DTypeLike) -> FloatArray: ...
def action_counts(marked: BoolArray) -> IntArray: ...
def charge_steps(
    cost: FloatArray, allowed: BoolArray, counts: IntArray, step: float
) -> tuple[FloatArray, float]: ...
def narrow(
    kept: BoolArray,
    regret: FloatArray,
    width: float,
    best: IntArray,
    objective: int,
    ruled_out_by: IntArray,
    noted: FloatArray,
) -> BoolArray: ...

class Graph:
    goes_elsewhere: BoolArray
    def __init__(
        self, successors: IntArray, probabilities: FloatArray, allowed: BoolArray, goal: BoolArray
    ) -> None: ...
    def reaching(self, allowed: BoolArray, targets: BoolArray, slip: bool) -> BoolArray: ...
    def never_arriving(self, actions: IntArray, allowed: BoolArray) -> BoolArray: ...
    def visits(self, actions: IntArray, start: int, unlikely: float) -> FloatArray: ...
    def regrets(
        self,
        cost: FloatArray,
        allowed: BoolArray,
        values: FloatArray,
        discount: float,
        wary: BoolArray | None = ...,
        keep: bool = ...,
    ) -> tuple[IntArray, FloatArray]: ...
    def schedule(self, cost: FloatArray | None, allowed: BoolArray) -> tuple[IntArray, ...]: ...

class Sweeper:
    def __init__(
        self,
        graph: Graph,
        schedule: tuple[IntArray, ...],
        cost: FloatArray,
        allowed: BoolArray,
        discount: float,
    ) -> None: ...
    def run(
        self,
        initial: FloatArray,
        tolerance: float,
        relative: float,
        patience: int,
        guess_ahead: bool = ...,
        wary: BoolArray | None = ...,
    ) -> tuple[FloatArray, bool]: ...

class Inbound:
    def __init__(self, targets: IntArray) -> None: ...
    def least(self, cost: FloatArray, goals: IntArray) -> FloatArray: ...

class Labels:
    grain: float
    def __init__(
        self,
        targets: IntArray,
        goal: BoolArray,
        costs: list[FloatArray],
        bounds: FloatArray,
        ties: FloatArray,
        start: int,
        grain: float,
        plenty: int,
    ) -> None: ...
    def next_route(self, limit: float) -> tuple[IntArray, IntArray] | None: ...
