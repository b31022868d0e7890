"""The domains, baselines and benchmark of the CLMDP paper."""
