"""Threads, forks, Ctrl-C, progress, and packages that are absent."""

import _thread
import io
import logging
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tcsi

# Far more sweeps than any test waits for. The limit on time ends the work if nothing else does.
ENDLESS = {"method": "bayes", "rank": 2, "max_iter": 10**7, "max_seconds": 120}


class Screen(io.StringIO):
    """A standard error that tells when a bar has been drawn on it."""

    def __init__(self, is_terminal):
        super().__init__()
        self.is_terminal, self.has_bar = is_terminal, threading.Event()

    def isatty(self):
        return self.is_terminal

    def write(self, text):
        if "/" in text:
            self.has_bar.set()
        return super().write(text)


class Cell(Screen):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize("screen", [Screen(True), Cell(False)], ids=["terminal", "notebook"])
def test_a_long_call_shows_progress_lets_other_threads_run_and_stops_on_ctrl_c(
    holes, screen, monkeypatch, tmp_path, caplog
):
    monkeypatch.setattr(sys, "stderr", screen)
    for name in ("TMPDIR", "TMP"):
        monkeypatch.setenv(name, str(tmp_path))
    files = []

    def interrupt():
        if screen.has_bar.wait(60):
            files.extend(os.listdir(tmp_path))
            _thread.interrupt_main()

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt), caplog.at_level(logging.INFO, "tcsi"):
        tcsi.fit(holes, **ENDLESS)
    assert "bayes" in screen.getvalue() and screen.getvalue().endswith(" \r")
    tcsi._running.let_tasks_stop()
    assert files and not os.listdir(tmp_path)
    assert tcsi.fit(holes, rank=1, max_iter=2, progress=False).core.shape == (1, 1, 1)


def test_a_stopped_task_ends_with_no_result(holes):
    array = tcsi._native.Array("data", holes.shape, holes.ravel(), [])
    task = array.fit([(key.replace("_", "-"), str(value)) for key, value in ENDLESS.items()], [])
    task.start(None)
    while not task.status()[0].startswith("bayes"):
        assert not task.wait(0.01)
    task.stop()
    assert task.wait(200)
    with pytest.raises(KeyboardInterrupt):
        task.result()


@pytest.mark.parametrize(
    ("is_terminal", "progress", "is_shown"), [(False, None, False), (True, False, False), (False, True, True)]
)
def test_progress_stays_out_of_logs_unless_it_is_asked_for(holes, monkeypatch, is_terminal, progress, is_shown):
    monkeypatch.setattr(sys, "stderr", Screen(is_terminal))
    monkeypatch.setattr("tcsi._running.TICK", 0)
    tcsi.fit(holes, method="bayes", max_iter=1000, progress=progress)
    assert bool(sys.stderr.getvalue()) == is_shown


def test_threads_share_a_model_and_change_no_number(holes):
    cells = np.argwhere(np.isnan(holes))
    model = tcsi.fit(holes, rank=2, threads=1)
    with ThreadPoolExecutor(4) as pool:
        models = pool.map(lambda threads: tcsi.fit(holes, rank=2, threads=threads), [1, 2, 3, 5])
        answers = list(pool.map(lambda own: own.predict(cells), [*models, *[model] * 8]))
    assert all(answer.equals(answers[0]) for answer in answers)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_works_after_its_parent_has(python):
    python("""
        import multiprocessing, numpy as np, pandas as pd, tcsi
        frame = pd.DataFrame(np.outer(np.arange(40.0), np.arange(8.0)) + 0.5).mask(np.eye(40, 8) > 0)
        model = tcsi.fit(frame, rank=2)
        def work(_):
            return tcsi.complete(frame, method="kriging").sum().sum(), model.recommend(min_count=0).prediction.sum()
        expected = work(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert pool.map_async(work, range(2)).get(120) == [expected] * 2
    """)


def test_numpy_alone_is_enough(python):
    code = """
        import numpy as np, pytest
        from tcsi import *
        user, movie = np.divmod(np.arange(0, 900, 2), 29)
        model = fit({"user": user, "movie": [f"m{k}" for k in movie], "stars": 1.0 + user % 3}, modes=["user", "movie"], value="stars")
        assert abs(model.predict([(1, "m0")])["prediction"][0] - 2) < 0.3
        lists = model.recommend(1, top=2)
        assert lists["user"].tolist() == [1, 1] and lists["movie"][0].startswith("m")
        with pytest.raises(ImportError, match="needs scikit-learn"):
            from tcsi import Imputer
    """
    python(code, without=["pandas", "polars", "pyarrow", "xarray", "scipy", "sklearn"])


def test_pandas_and_polars_need_no_pyarrow(python):
    code = """
        import numpy as np, pandas as pd, polars as pl, tcsi
        values = {name: np.arange(30.0) * k + 0.5 for k, name in enumerate("abc", 1)}
        days = pd.date_range("2024-01-01", periods=30)
        ours = tcsi.complete(pd.DataFrame(values, days).assign(note="x").drop(days[9]))
        theirs = tcsi.complete(pl.DataFrame({"day": days.to_numpy(), **values}).filter(pl.col("a") != 9.5))
        assert len(ours) == 30 and ours.note.iloc[9] == "x" and ours.b.tolist() == theirs["b"].to_list()
    """
    python(code, without=["pyarrow"])
