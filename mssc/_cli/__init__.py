"""The `mssc` command."""

import os
import sys
import warnings
from collections.abc import Sequence

from . import commands
from .arguments import build_parser, in_flag_terms
from .input_file import note

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = build_parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a column's name may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default")
            warnings.showwarning = lambda message, *_, **__: note(str(message))
            finished = getattr(commands, arguments.command)(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # quiets the flush at exit
        return 1
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (ValueError, ImportError) as error:
        return _fail(in_flag_terms(str(error)))
    except MemoryError:
        return _fail("there is not enough memory for this input")
    except KeyboardInterrupt:
        print("mssc: interrupted", file=sys.stderr)
        return INTERRUPTED
    return 0 if finished else INTERRUPTED


def _fail(message: str) -> int:
    print("mssc: error:", " ".join(message.splitlines()), file=sys.stderr)
    return 1
