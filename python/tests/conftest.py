"""Synthetic data, and the command to compare with: TCSI_BINARY, or else the one that the wheel installed."""

import os
import signal
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_heard():
    """A job in a shell's background starts with it ignored, and would hand that on."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def script():
    return str(Path(sysconfig.get_path("scripts"), "tcsi"))


@pytest.fixture(scope="session")
def binary(script):
    return os.environ.get("TCSI_BINARY", script)


@pytest.fixture
def command(binary):
    def run(arguments, status=0):
        done = subprocess.run([binary, "-q", *arguments.split()], capture_output=True, encoding="utf-8", timeout=300)
        assert done.returncode == status, done.stderr
        return done.stderr if status else done.stdout

    return run


@pytest.fixture
def python():
    """Runs code in a new interpreter, in which the packages `without` cannot be imported."""

    def run(code, without=()):
        hiding = f"import sys; sys.modules.update(dict.fromkeys({list(without)}))\n"
        done = subprocess.run(
            [sys.executable, "-c", hiding + textwrap.dedent(code)], capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stderr
        return done

    return run


@pytest.fixture
def truth():
    rows, columns, bands = np.ogrid[:18, :14, :5]
    return 20 + 5 * np.sin(rows / 4) * np.cos(columns / 5) * (1 + bands)


@pytest.fixture
def holes(truth):
    return np.where(np.random.default_rng(0).random(truth.shape) < 0.2, np.nan, truth)


@pytest.fixture
def readings():
    """A wide frame of hourly readings, with empty fields and without three of its rows."""
    hours = pd.date_range("2024-03-29", periods=96, freq="h", tz="Europe/Oslo", name="when")
    values = 10 + np.outer(np.sin(np.arange(96) / 4), np.arange(1, 7))
    values[np.random.default_rng(1).random(values.shape) < 0.1] = np.nan
    return pd.DataFrame(values, hours, list("abcdef")).drop(hours[50:53])


@pytest.fixture
def ratings():
    """Users love the movies of their own parity."""
    rng = np.random.default_rng(2)
    cells = rng.choice(50 * 40, 1200, replace=False)
    user, movie = 100 + cells // 40, cells % 40
    stars = np.where(user % 2 == movie % 2, 4.5, 1.5) + rng.choice([-0.5, 0, 0.5], len(cells))
    when = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(4, size=len(cells)), "D")
    return pd.DataFrame({"user": user, "movie": movie, "when": when, "stars": stars})


@pytest.fixture
def movies():
    """Nobody has rated the last two."""
    return pd.DataFrame({"movie": range(42), "genres": ["drama|war", "comedy"] * 21, "length": np.arange(42.0) % 7})
