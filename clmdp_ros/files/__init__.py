"""Reading and writing the plain formats, with no knowledge of maps or scenarios."""
