"""Starts the host, the gateway and the firmware, and stops them in the opposite order."""

import secrets
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import tomlkit

from bladepulse._demo.firmware import open_pty, start_boards
from bladepulse._demo.processes import BLADEPULSE, Child
from bladepulse._demo.story import DAYS, Story
from bladepulse._sim.board.interpreter import find_micropython
from bladepulse._sim.rotor import DAY_S
from bladepulse_gateway.config import Config, load_config
from bladepulse_gateway.config_writer import create_turbine

_REPORT_INTERVAL_S = 1.0


@dataclass(frozen=True)
class Chain:
    story: Story
    config: Config
    link: str
    start_s: float
    on_micropython: bool
    host: Child
    gateway: Child
    boards: Child


@contextmanager
def running_chain(write_story: Callable[[], Story], broker: str | None, http: str) -> Iterator[Chain]:
    # A site of its own keeps this run apart from what others left on the broker, or are sending to it now.
    site = f"demo-{secrets.token_hex(3)}"
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bladepulse-demo-")))
        pty = stack.enter_context(open_pty())
        command = [*BLADEPULSE, "host", "--sites", site, "--data", str(folder / "host")]
        command += [f"--broker={broker}"] if broker else ["--mqtt-port", "0"]
        command += [f"--http={http}"]
        host = stack.enter_context(Child("host", command, folder))
        story = write_story()  # while the host starts
        said = _addresses_of(host)

        path = _configure(folder / "gateway", site, pty.port, said["Broker"], story)
        gateway = stack.enter_context(Child("gateway", [*BLADEPULSE, "gateway", "--config", path], folder))
        config, start_s = load_config(path), round(time.time()) - DAYS * DAY_S
        micropython = find_micropython()
        boards = stack.enter_context(
            start_boards(folder / "boards", story, config, start_s, pty, micropython)
        )
        link = f"{said['Dashboard']}#/{site}/{config.turbine}"
        yield Chain(story, config, link, start_s, micropython is not None, host, gateway, boards)


def _addresses_of(host: Child) -> dict[str, str]:
    """It prints them once it listens."""
    said: dict[str, str] = {}
    while "Broker" not in said:
        time.sleep(0.02)
        host.require_running()
        said.update(line.partition(": ")[::2] for line in host.new_lines())
    return said


def _configure(folder: Path, site: str, port: str, broker: str, story: Story) -> Path:
    path = create_turbine(
        folder, site=site, turbine="t01", stations=["root"], port=port, broker=broker, clock="receiver"
    )
    document = tomlkit.parse(path.read_text("utf-8")).unwrap()
    document["broker"]["report_interval_s"] = _REPORT_INTERVAL_S
    document["detector"]["quantum_uj"] = story.quantum_uj
    if story.readings is None:  # such a story has no weather, and its patches do not age
        document["detector"]["node_drift"] = 0
    path.write_text(tomlkit.dumps(document), "utf-8")
    return path
