"""The first of benchmark/missions.py's seeded missions: each delivers, or stops and says why."""

import pytest
from missions import WRONG, make_floors, run_mission


@pytest.fixture(scope="module")
def floors(tmp_path_factory):
    return make_floors(tmp_path_factory.mktemp("hall"))


@pytest.mark.parametrize("seed", range(100))
def test_a_mission_with_random_faults_ends_as_required(seed, floors):
    ending, world = run_mission(seed, floors)
    assert ending not in WRONG, world.mission.activity
