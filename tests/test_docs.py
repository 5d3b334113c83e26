"""Every snippet in the README and the docs runs, every link leads somewhere, and every public name is there."""

import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wbgen

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run:[^\n]*-->\s*)?^```(python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def script_of(page):
    """One program for the page. A block that opens with `# name.py` is that file; `$ wbgen` lines are commands."""
    lines = ["import pathlib as _pathlib, importlib as _importlib; from wbgen.cli import main as _wbgen"]
    for skipped, language, text in BLOCK.findall(page.read_text()):
        if skipped:
            continue
        if language == "console":
            for command in re.findall(r"^\$ wbgen (.*)", text.replace("\\\n", " "), re.MULTILINE):
                lines.append(f"assert _wbgen({shlex.split(command, comments=True)!r}) == 0")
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


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`]*`", "", prose_of(page))):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    readme, *pages = PAGES
    assert [page.name for page in pages if f"(docs/{page.name})" not in readme.read_text()] == []


def names_of(public):
    """Its members, and the arguments of all that can be called."""
    names, functions = set(), [public] if inspect.isfunction(public) else []
    for member, value in inspect.getmembers(public) if inspect.isclass(public) else ():
        if not member.startswith("_") and not hasattr(Exception, member):
            names.add(member)
            functions += [value] if inspect.isfunction(value) or inspect.ismethod(value) else []
    for function in functions:
        arguments = inspect.signature(function).parameters.values()
        names |= {each.name for each in arguments if each.kind is each.KEYWORD_ONLY}
    return {name for name in names | set(getattr(public, "__dataclass_fields__", ())) if not name.startswith("_")}


@pytest.mark.parametrize("name", wbgen.__all__)
def test_every_public_name_is_documented(name):
    def words_in_code(page):
        return set(re.findall(r"\w+", " ".join(re.findall(r"`[^`]+`", prose_of(page)))))

    assert name in words_in_code(ROOT / "docs" / "reference.md")
    assert names_of(getattr(wbgen, name)) - set().union(*map(words_in_code, PAGES)) == set()
