"""The README's commands, run as a new user would; and the links between the pages."""

import os
import re
import shlex
import subprocess
import sys

import pytest

from tests.release.surface import ROOT
from tests.rig.programs import bladepulse, free_port, is_listening, wait_for

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, heading, language="sh"):
    section = (ROOT / page).read_text("utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(rf"```{language}\n(.*?)```", section, re.DOTALL)


def run_lines(script, folder):
    printed = []
    for program, *words in map(shlex.split, script.splitlines()):
        if program == "python":
            done = subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True)
        else:
            done = bladepulse(*words, cwd=folder)
        assert done.returncode == 0, done.stderr
        printed.append(done.stdout)
    return printed


def test_flash_run_and_subscribe(micropython, tmp_path, start, monkeypatch):
    port = free_port()
    script = "".join(blocks("README.md", "Flash, run, subscribe")).replace("1883", str(port))
    # Nothing but the ports, the folders and the waiting differs from what the page shows.
    script = script.replace(
        "bladepulse host", f"bladepulse host --mqtt-port {port} --http 127.0.0.1:0 --data data"
    )
    script = script.replace("sim board", "sim board --air air")
    monkeypatch.chdir(tmp_path)
    *steps, watch = (shlex.split(line)[1:] for line in script.splitlines() if not line.startswith("sleep"))
    for words in steps:
        if words[-1] == "&":
            start(*words[:-1])
            if "board" in words:
                wait_for(lambda link=words[-2]: os.path.exists(link), "the board")
            if "host" in words:
                wait_for(lambda: is_listening(port), "the broker")
        elif words[0] == "status":
            wait_for(
                lambda w=words: re.search(r"^root +1 +20\S+ +[1-9]", bladepulse(*w).stdout, re.M), "a pulse"
            )
        else:
            done = bladepulse(*words)
            assert done.returncode == 0, done.stderr

    watcher = start(*watch, stdout=subprocess.PIPE)
    assert any("Damage: blade" in line for line in watcher.stdout)


def test_plan_and_locate(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    planning, locating = blocks("README.md", "Plan, and locate")
    _, siting, *_ = run_lines(planning, tmp_path)
    assert re.search(r"\b15(\.0)? m", siting.splitlines()[0])
    place_m = re.match(r"Damage at ([\d.]+) m", run_lines(locating, tmp_path)[-1])[1]
    assert float(place_m) == pytest.approx(8, abs=0.2)


def test_the_first_step_without_hardware(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (script,) = blocks("README.md", "Try it on a turbine's own history")
    assert run_lines(script, tmp_path)[-1].startswith("Damage: blade 2")
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
