"""The systemd units."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.rig.programs import require

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("name", "project"), [("bladepulse-gateway.service", "gateway"), ("bladepulse-host.service", ".")]
)
def test_systemd_accepts_the_unit_and_rates_it_as_confined(name, project, tmp_path):
    for script in tomllib.loads((ROOT / project / "pyproject.toml").read_text())["project"]["scripts"]:
        (tmp_path / script).symlink_to(sys.executable)
    unit, analyze = tmp_path / name, require("systemd-analyze")
    unit.write_text((ROOT / "deploy" / name).read_text().replace("/opt/bladepulse/bin", str(tmp_path)))
    verdict = subprocess.run([analyze, "verify", "--man=no", unit], capture_output=True, text=True)
    assert (verdict.returncode, name in verdict.stderr) == (0, False), verdict.stderr
    rating = subprocess.run(
        [analyze, "security", "--offline=yes", "--threshold=20", unit], capture_output=True
    )
    assert rating.returncode == 0, rating.stdout.decode()


def test_the_nacelle_asks_for_the_same_versions_as_the_full_install():
    full, nacelle = (
        tomllib.loads((ROOT / project / "pyproject.toml").read_text())["project"]
        for project in (".", "gateway")
    )
    assert {need.partition(";")[0] for need in nacelle["dependencies"]} < set(full["dependencies"])
    assert nacelle["requires-python"] == full["requires-python"]
