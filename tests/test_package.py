"""The layout's rules, and how the package behaves when imported."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mssc
from mssc._fast import simd

SOURCE = Path(__file__).parents[1] / "mssc"


def run_python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )


def test_a_missing_extension_is_explained_and_never_hidden():
    ran = run_python(
        "import sys; sys.modules['mssc._fast.points'] = None; import mssc;"
        "print(mssc.solve([0, 1, 10, 11], 2, impl='reference').objective);"
        "mssc.solve([0, 1, 10, 11], 2)"
    )
    assert ran.stdout == "1.0\n"
    assert "pip install -e ." in ran.stderr.splitlines()[-1]


@pytest.mark.parametrize(("impl", "other"), [("fast", "reference"), ("reference", "fast")])
def test_solving_imports_neither_the_other_engine_nor_an_extra(impl, other):
    unwanted = {f"mssc._{other}", "sklearn", "scipy", "matplotlib", "dask", "pandas"}
    ran = run_python(
        f"import sys, mssc; mssc.solve([0, 1, 10, 11], 2, impl={impl!r});"
        f"print(sys.modules.keys() & {unwanted})"
    )
    assert ran.stdout == "set()\n"


def test_engines_import_nothing_above_them():
    for path in [*SOURCE.glob("_reference/*.py"), *SOURCE.glob("_fast/*.p[yx]*")]:
        assert set(re.findall(r"(?:from|import) (\.\.\w*|mssc\S*)", path.read_text())) <= {
            ".._types"
        }, path


def test_every_reference_module_has_a_twin():
    twins = {path.stem for path in SOURCE.glob("_fast/*.p[yx]*")}
    assert {path.stem for path in SOURCE.glob("_reference/*.py")} <= twins


@pytest.mark.parametrize("name", simd.available())
def test_an_instruction_set_can_be_forced(name):
    ran = run_python("import mssc; mssc.show_config()", MSSC_SIMD=name)
    assert f"instruction set: {name} " in ran.stdout


def test_an_unknown_instruction_set_is_an_error():
    ran = run_python("import mssc; mssc.solve([0, 1], 1)", MSSC_SIMD="mmx")
    assert "MSSC_SIMD is 'mmx', but this machine runs: baseline" in ran.stderr


def test_the_public_names_exist():
    assert all(hasattr(mssc, name) for name in mssc.__all__)


@pytest.mark.parametrize(
    ("blocked", "use", "extra"),
    [
        ("sklearn", "mssc.KMeans", "[sklearn]"),
        ("matplotlib", "mssc.plot_history(mssc.solve([0, 1], 1))", "[plot]"),
    ],
)
def test_a_missing_extra_is_named(blocked, use, extra):
    ran = run_python(
        f"import sys; sys.modules['{blocked}'] = None; from mssc import *; import mssc; {use}"
    )
    assert extra in ran.stderr.splitlines()[-1]
