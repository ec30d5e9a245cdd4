"""Tells data or a peer that is not installed, which skips a benchmark, from a fault."""

from contextlib import contextmanager


def is_missing(error):
    if isinstance(error, ModuleNotFoundError):
        return not (error.name or "mssc").startswith("mssc")
    return isinstance(error, FileNotFoundError)


@contextmanager
def skipping_if_missing():
    try:
        yield
    except (ModuleNotFoundError, FileNotFoundError) as error:
        if not is_missing(error):
            raise
        raise NotImplementedError(error) from error  # how asv is told to skip
