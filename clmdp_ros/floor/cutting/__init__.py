"""From the pixels of a map to points that a robot can stand on, and moves between them."""
