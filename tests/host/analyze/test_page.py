"""The commands of docs/analyze.md, run as its reader would."""

import bladepulse.scada
from tests.release.surface import ROOT
from tests.release.test_manual import blocks, run_lines

PAGE = "docs/analyze.md"


def test_the_examples_find_what_the_page_says(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    _, verdict, _ = run_lines(*blocks(PAGE, "A first step without hardware"), tmp_path)
    assert verdict.startswith("Damage: blade 2")
    assert "since 2025-10-01" in verdict or "since 2025-09-30" in verdict
    assert "blade 3 (blade 3 edge std) is faulty in rows 6000 to 6011," in verdict
    assert (tmp_path / "report.html").read_text("utf-8").count("<img") == 3

    assert run_lines(*blocks(PAGE, "Pulses, and the report"), tmp_path)[1].startswith("Damage: blade 2")
    (tmp_path / "example.py").write_text(*blocks(PAGE, "Python", "python"))
    printed = run_lines("python example.py", tmp_path)[0].splitlines()
    assert [line[:12] for line in printed] == ["damage 2 0.0"] * 2


def test_it_names_the_whole_api():
    text = (ROOT / PAGE).read_text("utf-8")
    assert [name for name in bladepulse.scada.__all__ if name not in text] == []
