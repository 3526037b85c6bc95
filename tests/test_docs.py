"""Every code block of the manual runs and prints what it shows, and so does every example."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import qiskit_stabverify

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=lambda p: p.name
)
def test_code_blocks(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code, expected in BLOCK.findall(text_of(page)):
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        if expected:
            assert list(map(str.rstrip, printed.splitlines())) == expected.splitlines()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", re.sub("`.*?`", "", text_of(page))
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_examples(script, tmp_path):
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout


def test_every_public_name_is_listed_and_has_an_example():
    table = text_of(ROOT / "docs" / "api.md").partition("## Extras")[0]
    listed = re.findall(r"^\| `([\w.]+)", table, re.MULTILINE)
    names = {name: getattr(qiskit_stabverify, name) for name in qiskit_stabverify.__all__}
    testing = qiskit_stabverify.testing
    names.update({f"testing.{name}": getattr(testing, name) for name in testing.__all__})
    assert sorted(listed) == sorted(names)
    assert not [name for name, value in names.items() if ">>>" not in value.__doc__]


def test_the_tests_that_the_map_of_the_paper_names_exist():
    named = re.findall(r"`([\w/]+\.py)::(\w+)`", text_of(ROOT / "docs" / "paper.md"))
    assert len(named) > 20
    for path, test in named:
        assert f"def {test}(" in text_of(ROOT / "tests" / path), (path, test)
