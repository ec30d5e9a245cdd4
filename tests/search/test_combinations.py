"""Random mixes of all the features, in a process of their own, so that a crash or a hang fails."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT, CASES = Path(__file__).with_name("combinations.py"), 400


@pytest.mark.parametrize(
    "part", [0, *(pytest.param(i, marks=pytest.mark.slow) for i in range(1, 4))]
)
def test_every_mix_keeps_the_guarantees(part):
    command = [sys.executable, SCRIPT, str(part * CASES), str(CASES)]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert ran.returncode == 0, f"case {ran.stdout.split()[-1:]}\n{ran.stderr}"
    assert len(ran.stdout.split()) == CASES
