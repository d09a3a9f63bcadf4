import pytest

from tests.rig.control_room import ControlRoom


@pytest.fixture
def room(tmp_path):
    room = ControlRoom(tmp_path / "host.db")
    yield room
    room.fleet.store.close()
