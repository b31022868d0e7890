"""A small floor on which contexts matter: the way to the drop crosses a wet patch and an aisle."""

from floors import box, room, scenario_on

from clmdp_ros.floor.model import build_model
from clmdp_ros.scenario.scenario import Condition, ContextRule, Objective

START, PICK, DROP = (0.75, 0.75), (0.75, 2.25), (7.25, 2.25)
WET_WITH_LOAD = Condition("wet", carrying=True)
IN_AISLE = Condition("aisle")


def hall(caution=(WET_WITH_LOAD,), worker=(IN_AISLE,), zones=None, **changes):
    """The model of an 8 x 5 m hall under the given rules."""
    fields = {
        "zones": {"wet": box(2, 1.5, 3.5, 3.5), "aisle": box(4.5, 1, 6, 3), **(zones or {})},
        "objectives": (
            Objective("time", 1.0),
            Objective("damage", 10.0, WET_WITH_LOAD),
            Objective("noise", 5.0, IN_AISLE),
        ),
        "contexts": (
            ContextRule("caution", ("damage", "time", "noise"), caution, {"damage": 15.0}),
            ContextRule("worker", ("noise", "time", "damage"), worker, {"noise": 10.0}),
            ContextRule("normal", ("time", "damage", "noise")),
        ),
        "stops": (PICK, DROP),
    }
    return build_model(scenario_on(room(8, 5), START, **fields | changes))
