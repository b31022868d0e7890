import pytest
from room import write_room
from world import World


@pytest.fixture
def make_world(tmp_path):
    """`room` changes the scenario; the other arguments are the world's and the executor's."""

    def make(room=None, **options):
        return World(write_room(tmp_path, **room or {}), tmp_path / "journal.json", **options)

    return make


@pytest.fixture(params=["step", "smooth"])
def drive(request):
    return request.param
