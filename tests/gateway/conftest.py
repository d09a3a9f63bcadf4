import pytest

from bladepulse._sim.link import simulate_pulses
from bladepulse._sim.rotor import Conditions, Damage, simulate_harvest
from tests.rig.gateway import Board, Turbine
from tests.rig.stepped_gateway import SteppedGateway


@pytest.fixture
def new_turbine(tmp_path):
    turbines = []

    def new_turbine(broker=None, **options):
        turbines.append(Turbine(tmp_path / f"turbine{len(turbines)}", broker, **options))
        return turbines[-1]

    yield new_turbine
    for turbine in turbines:
        turbine.kill()
        assert "Traceback" not in turbine.log.read_text(), turbine.log.read_text()


@pytest.fixture
def turbine(new_turbine):
    return new_turbine()


@pytest.fixture
def new_stepped(tmp_path):
    gateways = []

    def new_stepped(**options):
        gateways.append(SteppedGateway(tmp_path / f"stepped{len(gateways)}", **options))
        return gateways[-1]

    yield new_stepped
    for gateway in gateways:
        gateway.kill()


@pytest.fixture
def stepped(new_stepped):
    return new_stepped()


@pytest.fixture
def new_board():
    boards = []

    def new_board(link, **options):
        boards.append(Board(link, **options))
        return boards[-1]

    yield new_board
    for board in boards:
        board.close()


@pytest.fixture(scope="session")
def damage_log():
    """Two months over a poor link, with blade 2 damaged from day 45."""
    poor = Conditions(loss=True, duplicates=True, late=True, reboots=True)
    return simulate_pulses(simulate_harvest(60, 1, poor, (Damage(2, 0.2, 45),)), 1, poor, quantum_uj=300)
