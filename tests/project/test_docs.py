"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    """Return the Python blocks and the console blocks. Set-up commands are marked `sh`."""
    return re.findall(r"^```(python|console)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def without_times(text):
    return re.sub(r"[\d.]+ s\b", "", text).split()


def run_console(block):
    if not shutil.which("bash"):
        pytest.skip("the console examples need bash")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for command, expected in re.findall(r"^\$ (.*)\n((?:[^$\n].*\n|\n)*)", block, re.M):
        ran = subprocess.run(
            ["bash", "-c", f"({command}) 2>&1"],
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PATH": path},
        )
        assert ran.returncode == 0, ran.stdout
        if expected.strip():
            assert without_times(ran.stdout) == without_times(expected)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs", "docs", ignore=shutil.ignore_patterns("*.png", "*.md"))
    matplotlib.use("agg")
    namespace = {}
    for language, block in examples(page):
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
        else:
            run_console(block)
    matplotlib.pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
