import pytest
from room import write_room
from world import World

from clmdp_ros.control.journal import Journal


@pytest.fixture
def make_world(tmp_path):
    """`room` changes the scenario; the other arguments are the world's and the executor's."""
    journal = Journal(tmp_path / "journal.json")

    def make(room=None, **options):
        return World(write_room(tmp_path, **room or {}), journal, **options)

    return make


@pytest.fixture(params=["step", "smooth"])
def drive(request):
    return request.param
