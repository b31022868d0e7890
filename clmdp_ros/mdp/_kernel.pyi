from clmdp_ros.arrays import BoolArray, FloatArray, IntArray

class Graph:
    def __init__(
        self, successors: IntArray, probabilities: FloatArray, allowed: BoolArray, goal: BoolArray
    ) -> None: ...
    def reaching(self, allowed: BoolArray, targets: BoolArray, slip: bool) -> BoolArray: ...
    def action_values(
        self, cost: FloatArray, allowed: BoolArray, values: FloatArray, discount: float
    ) -> FloatArray: ...
    def relax(
        self,
        cost: FloatArray,
        allowed: BoolArray,
        values: FloatArray,
        discount: float,
        absolute: float,
        relative: float,
    ) -> int: ...
