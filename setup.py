"""Builds the Cython engine. Everything else is in pyproject.toml.

MSSC_BOUNDSCHECK=1 checks every memoryview index, and compares every point that a bound skips with
the exact answer. That build also swaps the baseline kernels for the plain C that compilers without
vector extensions get, so that the tests reach them.
"""

import multiprocessing
import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("MSSC_BOUNDSCHECK", "0") not in ("", "0")
BUILD = Path("build", "checked" if CHECKED else "release")
FAST = Path("mssc", "_fast")
MACHINERY = FAST / "machinery"
# One copy of Cython's memoryview code for all modules.
SHARED = "mssc._fast.machinery._cython_shared"

# Below this line of a module's C stand only type tables, start-up code and Cython's helpers.
# Optimising them would take half of the build, and gain nothing that a benchmark can see.
END_OF_OUR_CODE = "/* #### Code section: module_exttypes ### */\n"
STOP_OPTIMISING = """
#if defined(__clang__)
#pragma clang optimize off
#elif defined(__GNUC__)
#pragma GCC optimize("O0")
#endif
"""


class BuildExt(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self) -> None:
        # Only now, so that an sdist or the metadata need not wait.
        translate(self.extensions, self.parallel)
        for extension in self.extensions:
            flags = compiler_flags(self.compiler.compiler_type, extension.name)
            extension.extra_compile_args = flags + os.environ.get("MSSC_CFLAGS", "").split()
        super().build_extensions()


def compiler_flags(compiler: str, module: str) -> list[str]:
    # A contracted or reordered sum would differ from the reference in its last bits.
    if compiler == "msvc":
        return ["/O2", "/fp:strict"]
    level = "-O1" if CHECKED or module == SHARED else "-O3"
    exact = ["-ffp-contract=off", "-fno-fast-math"]
    return [level, "-g0", *exact, "-fno-math-errno", "-fno-trapping-math"]


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[str(MACHINERY)],
        depends=[str(header) for header in MACHINERY.glob("*.h")],
        define_macros=[("MSSC_BOUNDSCHECK", str(int(CHECKED)))] + CHECKED * [("MSSC_PLAIN_C", "1")],
    )


def translate(extensions: list[Extension], processes: int) -> None:
    """Replace each extension's Cython source by its C."""
    BUILD.mkdir(parents=True, exist_ok=True)
    translated = cythonize(
        extensions,
        build_dir=str(BUILD),
        # A spawned process could not import this file from pip's build environment.
        nthreads=processes if multiprocessing.get_start_method() == "fork" else 0,
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
            "auto_pickle": False,
            "binding": False,
            "emit_code_comments": False,
            "optimize.unpack_method_calls": False,
        },
    )
    sources = {each.name: each.sources for each in translated}
    for each in extensions:
        each.sources = sources[each.name]
        if each.name != SHARED:
            spare_the_optimiser(Path(each.sources[0]))


def spare_the_optimiser(source: Path) -> None:
    text = source.read_text("utf-8")
    if STOP_OPTIMISING not in text:
        source.write_text(text.replace(END_OF_OUR_CODE, END_OF_OUR_CODE + STOP_OPTIMISING), "utf-8")


if __name__ == "__main__":
    setup(
        ext_modules=[
            Extension(SHARED, [str(BUILD / "_cython_shared.c")]),
            *map(extension, sorted(FAST.rglob("*.pyx"))),
        ],
        cmdclass={"build_ext": BuildExt},
        options={"build": {"build_base": str(BUILD)}},
    )
