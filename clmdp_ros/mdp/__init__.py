"""Contextual lexicographic MDPs on arrays."""

from clmdp_ros.mdp.evaluation import expected_costs
from clmdp_ros.mdp.model import CLMDP, NO_ACTION, Context
from clmdp_ros.mdp.solver import Solution, solve

__all__ = ["CLMDP", "NO_ACTION", "Context", "Solution", "expected_costs", "solve"]
