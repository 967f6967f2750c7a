"""Data that several test files share."""

import os
import signal

import numpy as np
import pandas as pd
import pytest

# Tests compute little, and idle BLAS threads would slow the child processes that they start.
os.environ["OMP_NUM_THREADS"] = "1"


@pytest.fixture
def points():
    return np.random.default_rng(0).normal(size=(60, 3))


@pytest.fixture
def people():
    """One column of each kind, an identifier and some gaps."""
    rng = np.random.default_rng(1)
    rows = 48
    return pd.DataFrame(
        {
            "id": [f"P{row:03}" for row in range(rows)],
            "age": rng.integers(20, 45, rows),
            "weight": np.where(np.arange(rows) % 11 == 0, np.nan, rng.normal(70, 9, rows).round(1)),
            "site": rng.choice(["north", "south", "east"], rows),
            "smoker": rng.random(rows) < 0.4,
            "joined": np.datetime64("2024-01-01", "us") + rng.integers(0, 400, rows) * np.timedelta64(1, "D"),
        }
    )


def pytest_configure():
    # A shell starts background jobs with SIGINT ignored, and the tests of Ctrl-C would then never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)
