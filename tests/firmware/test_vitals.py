"""Temperature and supply, on virtual boards whose sensors follow their datasheets."""

from ast import literal_eval

import pytest

from bladepulse._flash.pin_maps import load_pin_map
from tests.rig.boards import FIRMWARE, VirtualBoard, mpremote


@pytest.mark.parametrize(
    ("name", "supply_v", "own", "outside"),
    [
        ("pico", 4.1, (-12, 4.1), "temperature = 27\nsupply = 28"),
        ("stm32", 2.9, (-12, 2.9), 'temperature = "PA4"\nsupply = "PB0"'),
        ("esp32", 4.1, (None, None), "temperature = 35\nsupply = 36"),
    ],
    ids=["pico", "stm32", "esp32"],
)
def test_a_board_reads_its_own_sensors_or_those_in_its_pin_map(tmp_path, name, supply_v, own, outside):
    stock = load_pin_map(name)
    lines = [f"{key} = {value!r}" for key, value in stock.model_dump(exclude_none=True).items()]
    (tmp_path / "pins.toml").write_text("\n".join([*lines, outside]))
    wired = load_pin_map(str(tmp_path / "pins.toml")).model_dump()
    broken = wired | {"temperature": 3}  # nothing drives that pin
    options = ("--pins", tmp_path / "pins.toml", "--temperature", -12, "--supply", supply_v)
    maps = [stock.model_dump(), wired, broken]
    code = f"import vitals; print([vitals.Vitals(pins).read() for pins in {maps}])"
    with VirtualBoard(tmp_path, "board", *options) as board:
        shown = mpremote(board.port, "cp", FIRMWARE / "bladepulse_firmware/vitals.py", ":", "+", "exec", code)
    readings = literal_eval(shown.splitlines()[-1])
    for (celsius, volts), expected in zip(readings, [own, (-12, supply_v), (None, supply_v)], strict=True):
        assert celsius == pytest.approx(expected[0], abs=1)
        assert volts == pytest.approx(expected[1], abs=0.02)
