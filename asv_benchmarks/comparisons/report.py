"""Timing and Markdown output for the commands in this folder."""

import time


def timed(function, repeats=1):
    """Return the least time of some calls, and the last result."""
    least = float("inf")
    for _ in range(repeats):
        began = time.perf_counter()
        result = function()
        least = min(least, time.perf_counter() - began)
    return least, result


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*titles):
    print()
    print_row(*titles)
    print("|" + "---|" * len(titles))
