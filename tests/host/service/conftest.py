import pytest

from tests.rig.control_room import ControlRoom


@pytest.fixture
def room(tmp_path):
    room = ControlRoom(tmp_path / "host.db")
    room.report()
    yield room
    room.fleet.store.close()
