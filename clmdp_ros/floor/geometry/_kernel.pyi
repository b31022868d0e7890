from clmdp_ros.arrays import FloatArray, IntArray

class Walls:
    def __init__(
        self, distances: IntArray, unit: float, spacing: float, origin: tuple[float, float]
    ) -> None: ...
    def along(
        self, starts: FloatArray, ends: FloatArray, radius: float
    ) -> tuple[FloatArray, FloatArray]: ...

class Borders:
    def __init__(
        self,
        edges: FloatArray,
        key_of_edge: IntArray,
        first: IntArray,
        filed: IntArray,
        bottom: float,
        height: float,
    ) -> None: ...
    def pieces(
        self, starts: FloatArray, ends: FloatArray
    ) -> tuple[IntArray, FloatArray, IntArray]: ...
    def edges_within(self, x: float, y: float, metres: float) -> list[int]: ...

class Taut:
    def __init__(
        self,
        walls: Walls,
        borders: Borders,
        keys: IntArray,
        prices: FloatArray,
        harms: FloatArray,
        headings: FloatArray,
        lanes: IntArray,
        shunned: IntArray,
        radius: float,
    ) -> None: ...
    def pull(self, corners: FloatArray, most_credit: FloatArray) -> FloatArray: ...
