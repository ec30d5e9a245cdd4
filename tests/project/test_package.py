"""The layout's rules, and how the package behaves when imported."""

import ast
import inspect
import os
import re
import subprocess
import sys
from collections import Counter
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import mssc
from mssc._fast.machinery import simd

SOURCE = Path(__file__).parents[2] / "mssc"


def run_python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )


def test_a_missing_extension_is_explained_and_never_hidden():
    ran = run_python(
        "import sys; sys.modules['mssc._fast.base.points'] = None; import mssc;"
        "print(mssc.solve([0, 1, 10, 11], 2, impl='reference').objective);"
        "mssc.solve([0, 1, 10, 11], 2)"
    )
    assert ran.stdout == "1.0\n"
    assert "pip install -e ." in ran.stderr.splitlines()[-1]


@pytest.mark.parametrize(("impl", "other"), [("fast", "reference"), ("reference", "fast")])
def test_solving_imports_neither_the_other_engine_nor_an_extra(impl, other):
    unwanted = {f"mssc._{other}", "sklearn", "scipy", "matplotlib", "dask", "pandas", "pyarrow"}
    unwanted.add("jinja2")
    ran = run_python(
        f"import sys, mssc; mssc.solve([0, 1, 10, 11], 2, impl={impl!r});"
        f"print(sys.modules.keys() & {unwanted})"
    )
    assert ran.stdout == "set()\n"


# From the top down. A part may import only those on later lines.
LAYERS = [
    ["__main__", "onnx"],
    ["__init__"],
    ["_cli"],
    ["_segment"],
    ["_files"],
    ["_api"],
    ["_dask"],
    ["_search", "_proof", "_multistart"],
    ["_problem"],
    ["_table"],
    ["_input"],
    ["_data"],
    ["_core"],
    ["_reference", "_fast"],
    ["_types", "_launch", "_version"],
]


def imported_parts(path):
    """Yield the parts of mssc that a file imports, at its top or inside a function."""
    package = path.relative_to(SOURCE.parent).parent.parts
    statement = r"^\s*(?:from (\.*)([\w.]*) c?import \(?\s*(\w+(?:, \w+)*)|c?import ([\w.]+))"
    for dots, module, names, plain in re.findall(statement, path.read_text("utf-8"), re.M):
        base = package[: len(package) + 1 - len(dots)] if dots else ()
        full = [*base, *filter(None, (module or plain).split("."))]
        if full[0] == "mssc":
            yield from full[1:2] or names.split(", ")


def test_imports_run_down_the_layers():
    depths = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
    edges = {
        (path.relative_to(SOURCE).parts[0].removesuffix(".py"), part, path.name)
        for pattern in ("*.py", "*.pyi", "*.pyx", "*.pxd")
        for path in SOURCE.rglob(pattern)
        for part in imported_parts(path)
    }
    assert ("_api", "_dask", "solve.py") in edges  # one that stands inside a function
    assert [e for e in edges if e[0] != e[1] and depths[e[0]] >= depths[e[1]]] == []


def modules_of(engine):
    root = SOURCE / engine
    sources = (path for path in root.rglob("*") if path.suffix in (".py", ".pyx", ".pxd"))
    return {path.relative_to(root).with_suffix("") for path in sources if path.stem != "__init__"}


def test_the_engines_have_the_same_modules_in_the_same_folders():
    twins = {path for path in modules_of("_fast") if "machinery" not in path.parts}
    assert modules_of("_reference") == twins | {Path("narration")}
    assert Counter(str(path.parent) for path in twins) == {
        "base": 7,
        "methods": 15,
        "rows": 10,
        "summaries": 3,
        "search": 12,
        "limits": 5,
        "proofs": 6,
    }


def declared_in(stub):
    """Yield the path and the parameters of each function and method in a stub."""
    for node in ast.parse(stub.read_text("utf-8")).body:
        for member in node.body if isinstance(node, ast.ClassDef) else [node]:
            if isinstance(member, ast.FunctionDef):
                path = member.name if member is node else f"{node.name}.{member.name}"
                yield path, [each.arg for each in member.args.args]


def test_the_reference_has_all_that_the_fast_engines_stubs_declare():
    """Drivers are type-checked against those stubs alone."""
    stubs = [path for path in SOURCE.glob("_fast/*/*.pyi") if "machinery" not in path.parts]
    assert len(stubs) > 35
    for stub in stubs:
        twin = import_module(f"mssc._reference.{stub.parent.name}.{stub.stem}")
        for path, parameters in declared_in(stub):
            assert list(inspect.signature(attrgetter(path)(twin)).parameters) == parameters, path
    fast, reference = map(import_module, ("mssc._fast", "mssc._reference"))
    offered = {name for name, value in vars(reference).items() if callable(value)}
    assert offered == set(fast._MODULES)
    assert all(callable(getattr(fast, name)) for name in offered)


def test_a_small_call_loads_under_half_of_the_engine_and_no_masked_arrays():
    ran = run_python(
        "import sys, mssc; mssc.solve([[i % 7, i % 11] for i in range(60)], 3);"
        "print(str(list(sys.modules)).count('mssc._fast.'), 'numpy.ma' in sys.modules)"
    )
    count, has_masks = ran.stdout.split()
    assert int(count) < len(list(SOURCE.glob("_fast/**/*.pyx"))) / 2
    assert has_masks == str(np.__version__.startswith("1."))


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


@pytest.mark.parametrize("when", ["import mssc", ""], ids=["imported early", "imported late"])
def test_a_thread_that_outlives_the_main_thread(when):
    ran = run_python(
        f"import threading\n{when}\n"
        "def work():\n"
        "    threading.main_thread().join()\n"
        "    import mssc\n"
        "    print(mssc.solve([0, 1, 10, 11], 2, method='forgy', n_threads=2).objective)\n"
        "threading.Thread(target=work).start()"
    )
    assert ran.stdout == "1.0\n", ran.stderr


def test_a_progress_bar_leaves_multiprocessing_free():
    ran = run_python(
        "import multiprocessing, mssc; mssc.sweep([0, 1, 5], [2], progress=True);"
        "mssc.solve([0, 1, 5], 2, progress=True); multiprocessing.set_start_method('spawn')"
    )
    assert ran.returncode == 0, ran.stderr


def test_without_pyarrow_solve_works_and_reading_says_what_to_upgrade():
    ran = run_python(
        "import sys; sys.modules['pyarrow'] = None; import mssc, mssc._cli;"
        "print(mssc.solve([0, 1, 10, 11], 2).objective, mssc._cli.main(['solve', 'in.csv']));"
        "mssc.read_points('in.csv')"
    )
    assert ran.stdout == "1.0 1\n"
    lines = ran.stderr.splitlines()
    assert all("pip install --upgrade numpy pyarrow" in line for line in (lines[0], lines[-1]))
