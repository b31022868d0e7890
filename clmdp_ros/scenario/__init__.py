"""What the user wrote: the map, zones, task and priorities."""
