"""Four boards and a gateway, set up with the commands that a user types."""

import csv
import io
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import NamedTuple

import tomlkit

from bladepulse_gateway.config import load_config
from bladepulse_gateway.status import read_status
from bladepulse_gateway.store.export import export_pulses
from tests.rig import programs
from tests.rig.boards import init_turbine
from tests.rig.programs import BLADEPULSE, bladepulse, stop

BLADES = (1, 2, 3)
# A slower sine would bunch each node's pulses within its cycle, and the three could not be compared.
STRAIN_HZ = 5
QUANTUM_UJ = 32.0  # about ten pulses a second
BUFFER = 150


class Pulse(NamedTuple):
    blade: int
    boot: int
    count: int
    time_s: float
    supply_v: float | None


def wait_for(condition, what, timeout=120):
    """At leisure: asking the gateway costs processor time that virtual boards need."""
    return programs.wait_for(lambda: condition() or time.sleep(0.2), what, timeout)


def edit_config(source, target, **tables):
    document = tomlkit.parse(source.read_text())
    for table, keys in tables.items():
        document[table].update(keys)
    target.parent.mkdir(exist_ok=True)
    target.write_text(tomlkit.dumps(document))


def together(*jobs):
    with ThreadPoolExecutor() as pool:
        return list(pool.map(lambda job: job(), jobs))


class Gateway:
    def __init__(self, config_path):
        self._config_path = config_path
        self._config = load_config(config_path)
        self._log = config_path.with_name("gateway.log")
        self.process = None

    def start(self):
        if self.process is None or self.process.poll() is not None:
            with self._log.open("w") as log:
                command = [*BLADEPULSE, "gateway", "--config", self._config_path]
                self.process = subprocess.Popen(command, stderr=log)
            wait_for(lambda: "is ready" in self._log.read_text() or self.process.poll(), "the gateway")
            assert self.process.poll() is None, self._log.read_text()

    def stop(self):
        if self.process:
            stop(self.process)

    def status(self):
        return read_status(self._config)

    def dropped(self, cause):
        return self.status().dropped_frames.get(cause, 0)

    def pulses(self, blade=None):
        log = io.StringIO()
        export_pulses(self._config, log)
        return [
            Pulse(
                *(int(row[name]) for name in ("blade", "boot", "count")),
                datetime.fromisoformat(row["time"]).timestamp(),
                float(row["supply_v"]) if row.get("supply_v") else None,
            )
            for row in csv.DictReader(log.getvalue().splitlines())
            if blade in (None, int(row["blade"]))
        ]


class Bench:
    """The gateway opens `port`, a link that leads to the receiver or to a `Cable` in front of it."""

    def __init__(self, folder, receiver, *nodes):
        self.receiver = receiver
        self.nodes = dict(zip(BLADES, nodes, strict=True))
        self.port = folder / "port"
        self.port.symlink_to(receiver.port)
        self.config_path = init_turbine(folder / "t07", self.port)
        edit_config(self.config_path, self.config_path, detector={"quantum_uj": QUANTUM_UJ})
        self.gateway = Gateway(self.config_path)

    def commission(self):
        together(self.flash_receiver, *(lambda blade=blade: self.flash_node(blade) for blade in BLADES))

    def flash_node(self, blade, config_path=None):
        self._flash(self.nodes[blade], config_path, "node", "--blade", blade, "--station", "root")

    def wait_for_pulses(self, more=3, blades=BLADES):
        known = len(self.gateway.pulses())

        def enough():
            heard = [pulse.blade for pulse in self.gateway.pulses()[known:]]
            return all(heard.count(blade) >= more for blade in blades)

        wait_for(enough, "pulses from every node")

    def boots(self):
        return {pulse.blade: pulse.boot for pulse in self.gateway.pulses()}

    def flash_receiver(self):
        self._flash(self.receiver, None, "receiver", "--buffer", BUFFER)
        self.gateway.start()

    def _flash(self, board, config_path, *role):
        result = bladepulse("flash", *role, "--config", config_path or self.config_path, "--port", board.port)
        assert result.returncode == 0, result.stderr
