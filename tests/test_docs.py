"""Every snippet in the README and the docs runs."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run:[^\n]*-->\s*)?^```(python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def script_of(page):
    """One program for the page. A block that opens with `# name.py` is that file; `$ wbgen` lines are commands."""
    lines = ["import pathlib as _pathlib, subprocess as _subprocess, importlib as _importlib"]
    for skipped, language, text in BLOCK.findall(page.read_text()):
        if skipped:
            continue
        if language == "console":
            for command in re.findall(r"^\$ wbgen (.*)", text.replace("\\\n", " "), re.MULTILINE):
                words = [sys.executable, "-m", "wbgen", *shlex.split(command, comments=True)]
                lines.append(f"_subprocess.run({words!r}, check=True)")
            lines.append("_importlib.invalidate_caches()")
        elif name := re.match(r"# (\w+\.py)\n", text):
            lines.append(f"_pathlib.Path({name[1]!r}).write_text({text!r})")
        else:
            lines.append(text)
    return lines[1:] and "\n".join(lines)


@pytest.mark.parametrize("page", [page for page in PAGES if script_of(page)], ids=lambda page: page.name)
def test_the_snippets_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "page.py").write_text(script_of(page))
    result = subprocess.run(
        [sys.executable, "page.py"], cwd=tmp_path, env=os.environ, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL))
    assert [target for target in targets if not (page.parent / target).exists()] == []
