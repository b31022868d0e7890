from floors import priced, room, scenario_on

from clmdp_ros.dispatch.conditions import misspelt_load
from clmdp_ros.scenario.scenario import Condition, Objective


def test_a_load_is_doubted_only_if_it_is_nearly_one_that_a_rule_names():
    objectives = (Objective("time", 1.0), Objective("damage", 9.0, Condition(carrying="glass")))
    scenario = priced(scenario_on(room(2, 2)), objectives=objectives)
    assert "'glas'. Did you mean 'glass'?" in misspelt_load(scenario, ("glas",))
    assert not any(misspelt_load(scenario, load) for load in [(), ("",), ("glass",), ("towels",)])
