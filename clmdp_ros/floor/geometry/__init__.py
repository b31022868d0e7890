"""Lines on a floor: their room from walls, their metres in zones, and pulling them taut."""
