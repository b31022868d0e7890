"""Contextual lexicographic MDPs on arrays."""
