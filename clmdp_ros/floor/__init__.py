"""Occupancy maps, zones, cells, scenarios and stored policies."""
