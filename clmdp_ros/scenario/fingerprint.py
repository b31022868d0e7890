"""A digest of what a scenario means, whatever its files are called and however they are written."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from numbers import Real
from pathlib import Path

import numpy as np

from clmdp_ros.scenario.scenario import Scenario


def fingerprint(scenario: Scenario) -> str:
    """Changes with any value of the scenario, its map or its masks, but not with their paths."""
    return hashlib.sha256(json.dumps(_plain(scenario), sort_keys=True).encode()).hexdigest()


def _plain(value: object) -> object:
    if is_dataclass(value):
        # Leaving defaults out keeps stored policies valid when a release adds an optional key.
        return {
            field.name: _plain(getattr(value, field.name))
            for field in fields(value)
            if field.compare
            and (field.default is MISSING or getattr(value, field.name) != field.default)
        }
    if isinstance(value, np.ndarray):
        return [value.shape, hashlib.sha256(value.astype(np.int8).tobytes()).hexdigest()]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, Real):
        return float(value) + 0.0  # 1, 1.0 and True are one value, and so are 0.0 and -0.0.
    return None if isinstance(value, Path) else value
