"""The default learner: which context holds in each state, from demonstrations."""
