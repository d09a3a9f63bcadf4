"""turbine.toml, as people write it."""

import codecs
import re
import stat
from pathlib import Path

import pytest

from bladepulse_gateway import config
from bladepulse_gateway.config import load_config
from bladepulse_gateway.config_writer import create_turbine
from bladepulse_gateway.errors import InputError

ROOT = Path(__file__).parents[3]
USUAL = {"site": "north", "turbine": "t07", "stations": ["root"], "port": "p", "broker": "mqtt://127.0.0.1:1"}


@pytest.fixture
def path(tmp_path):
    return create_turbine(tmp_path, **USUAL)


@pytest.mark.parametrize(
    ("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le")]
)
def test_a_file_saved_on_windows_loads(path, mark, encoding):
    before = load_config(path)
    path.write_bytes(mark + path.read_text().replace("\n", "\r\n").encode(encoding))
    assert load_config(path) == before


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("quantum_uj", "quantum", "'detector.quantum'. The nearest valid key is 'quantum_uj'"),
        ("[broker]", "[brokr]", "'brokr'. The nearest valid key is 'broker'"),
        ("blade = 2", "blad = 2", "'nodes[2].blad'. The nearest valid key is 'blade'"),
        ("channel = 76", 'url = "x"', "'url', under [broker]"),
        ("channel = 76", 'channel = "76"', "receiver.channel is '76', but should be a valid integer"),
        ('site = "north"', "", "'site' is missing"),
        ('"north"', '"no+rth"', "site: the name 'no+rth' holds '+'"),
        ('"t07"', '"t#7"', "turbine: the name 't#7' holds '#'"),
        ('"root"', '"a/b"', "nodes[1].station: the name 'a/b' holds '/'"),
        ("id = 2", "id = 1", "two nodes have the id 1"),
        ("blade = 2", "blade = 3", "has nodes on blades [1, 3, 3]"),
        ("version = 1", "version = 2\nnew = 1", "reads version 1, not 2"),
        ("mqtt://", "mqtt://me:hunter2@", "holds a login"),
        ("# ca_file", "ca_file", "is not encrypted"),
        ("[receiver]", "[receiver", "is not valid TOML"),
    ],
)  # fmt: skip
def test_an_error_names_the_file_and_the_key(path, old, new, said):
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError) as caught:
        load_config(path)
    message = str(caught.value)
    assert message.startswith(str(path))
    assert said in message
    assert not re.search("\n|hunter2", message)


def test_init_keeps_the_secret_private_and_overwrites_nothing(path):
    secret = load_config(path).read_secret()
    assert stat.S_IMODE(path.with_name("turbine.secret").stat().st_mode) == 0o600
    with pytest.raises(InputError, match="exists"):
        create_turbine(path.parent, **USUAL)
    path.unlink()
    assert load_config(create_turbine(path.parent, **USUAL)).read_secret() == secret


@pytest.mark.parametrize("port", ["COM3", "com12", r"\\.\COM10", "/dev/ttyACM0"])
def test_a_device_name_is_not_joined_to_a_folder(tmp_path, port):
    loaded = load_config(create_turbine(tmp_path, **USUAL | {"port": port}))
    assert loaded.receiver.ports == [Path(port)]


@pytest.mark.parametrize(("channel", "warnings"), [(83, 0), (84, 1), (125, 1)])
def test_a_channel_outside_the_band_loads_with_a_warning(path, channel, warnings):
    path.write_text(path.read_text().replace("channel = 76", f"channel = {channel}"))
    assert [f"{2400 + channel} MHz" in text for text in load_config(path).warnings] == [True] * warnings


def test_a_file_of_version_1_loads():
    loaded = load_config(ROOT / "tests" / "samples" / "turbine-v1.toml")
    assert (loaded.stations, loaded.node_at(2, "root").id, loaded.broker.username) == (
        ("root",),
        2,
        "north-t07",
    )


def test_the_reference_lists_every_key():
    text = (ROOT / "docs" / "configuration.md").read_text()
    keys = {key for table in config._TABLES.values() for key in table.model_fields} - set(config._TABLES)
    assert set(re.findall(r"^\| `(\w+)` \|", text, re.MULTILINE)) == keys
