"""Context-dependent priorities for a Nav2 robot, planned as a lexicographic MDP."""
