"""Put the tests' helpers on the path. Ubuntu 22.04's pytest lacks the `pythonpath` setting."""

import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent / folder) for folder in ("test", "benchmark")]
