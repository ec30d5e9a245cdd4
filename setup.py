"""Builds the Cython engine. Everything else is in pyproject.toml.

MSSC_BOUNDSCHECK=1 checks every memoryview index. That build also swaps the baseline kernels for
the plain C that compilers without vector extensions get, so that the tests reach them.
"""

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


class BuildExt(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self) -> None:
        translate(self.extensions)  # only now, so that an sdist or the metadata need not wait
        # A contracted or reordered sum would differ from the reference in its last bits.
        if self.compiler.compiler_type == "msvc":
            flags = ["/O2", "/fp:strict"]
        else:
            flags = ["-O1" if CHECKED else "-O3", "-g0", "-ffp-contract=off", "-fno-fast-math"]
            flags += ["-fno-math-errno", "-fno-trapping-math"]
        for extension in self.extensions:
            extension.extra_compile_args = flags + os.environ.get("MSSC_CFLAGS", "").split()
        super().build_extensions()


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[str(MACHINERY)],
        depends=[str(header) for header in MACHINERY.glob("*.h")],
        define_macros=[("MSSC_BOUNDSCHECK", str(int(CHECKED)))] + CHECKED * [("MSSC_PLAIN_C", "1")],
    )


def translate(extensions: list[Extension]) -> None:
    """Replace each extension's Cython source by its C."""
    BUILD.mkdir(parents=True, exist_ok=True)
    translated = cythonize(
        extensions,
        build_dir=str(BUILD),
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
            "auto_pickle": False,
        },
    )
    sources = {each.name: each.sources for each in translated}
    for each in extensions:
        each.sources = sources[each.name]


if __name__ == "__main__":
    setup(
        ext_modules=[
            Extension(SHARED, [str(BUILD / "_cython_shared.c")]),
            *map(extension, sorted(FAST.rglob("*.pyx"))),
        ],
        cmdclass={"build_ext": BuildExt},
        options={"build": {"build_base": str(BUILD)}},
    )
