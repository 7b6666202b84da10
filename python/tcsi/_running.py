"""Waits for a native task: shows its progress, passes on what it says, and stops it on Ctrl-C."""

from __future__ import annotations

import atexit
import logging
import numbers
import os
import re
import shutil
import sys
import time
import warnings
from types import FrameType
from typing import TypeVar

from . import _native

Result = TypeVar("Result")

# How often Python looks for signals and draws, in seconds.
TICK = 0.1
# How long Ctrl-C waits for the work to reach its next step. After that it stops in the background.
GRACE = 1.0
BAR_WIDTH = 20
MOST_THREADS = 4096

# The keywords that are not simply their flag with underscores.
KEYWORDS = {"mode": "modes", "except": "exclude", "for": "users", "to": "ids"}

log = logging.getLogger("tcsi")

# The interrupted tasks that may not have stopped yet.
stopping: list[_native.Task[object]] = []


@atexit.register
def let_tasks_stop() -> None:
    """Waits for interrupted tasks, which remove their temporary files as they stop."""
    for task in stopping:
        while not task.wait(TICK):
            pass


if sys.platform != "win32":
    os.register_at_fork(after_in_child=stopping.clear)


class DataWarning(UserWarning):
    """Something in the data that deserves a look, such as merged rows or unknown ids."""


def finish(
    task: _native.Task[Result], progress: bool | None = False, threads: int | None = None, *, warns: bool = True
) -> Result:
    """Runs `task`, and gives its result. Unless it `warns`, its warnings are only logged."""
    line = ProgressLine(is_watched() if progress is None else progress)
    cautions: list[str] = []
    try:
        task.start(thread_count(threads))
        is_over = False
        while not is_over:
            is_over = task.wait(TICK)
            for is_warning, message in task.messages():
                if is_warning and warns:
                    cautions.append(message)
                elif log.isEnabledFor(logging.INFO):
                    line.clear()
                    log.info("%s", message)
            if not is_over:
                line.draw(*task.status())
    except BaseException:
        task.stop()
        stopping.append(task)
        if task.wait(GRACE):
            stopping.remove(task)
        raise
    finally:
        line.clear()
    for message in dict.fromkeys(cautions):
        warn(message)
    try:
        return task.result()
    except ValueError as error:
        if flags := dict.fromkeys(re.findall(r"(?<![\w-])--([a-z][a-z-]*)", str(error))):
            spelled = (f"--{flag} is {KEYWORDS.get(flag, flag.replace('-', '_'))}=" for flag in flags)
            error.add_note(f"In Python, {', '.join(spelled)}")
        raise


def warn(message: str) -> None:
    """Warns at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def thread_count(threads: int | None) -> int | None:
    """`threads`, or else TCSI_THREADS. None stands for one on each core."""
    name, given = ("TCSI_THREADS", os.environ.get("TCSI_THREADS") or None) if threads is None else ("threads", threads)
    if given is None:
        return None
    is_whole = given.isdecimal() if isinstance(given, str) else isinstance(given, numbers.Integral)
    if not is_whole or not 1 <= int(given) <= MOST_THREADS:
        raise ValueError(f"{name} is a whole number from 1 to {MOST_THREADS}, not {given!r}")
    return int(given)


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook's cell."""
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False


class ProgressLine:
    """One line on standard error, redrawn after a carriage return, which terminals and notebooks both obey."""

    def __init__(self, is_shown: bool) -> None:
        self.is_shown = is_shown
        self.began = time.monotonic()
        self.width = 0

    def draw(self, task: str, done: int, total: int | None, detail: str) -> None:
        if not self.is_shown or not task:
            return
        count = f"{done:,}" if done else ""
        if total:
            count = f"[{'=' * (BAR_WIDTH * min(done, total) // total):{BAR_WIDTH}}] {done:,}/{total:,}"
        text = " ".join(part for part in (f"{time.monotonic() - self.began:.0f}s", task, count, detail) if part)
        # A line that wraps could not be drawn over.
        text = "".join(filter(str.isprintable, text))[: shutil.get_terminal_size((100, 0)).columns - 1]
        self.write(f"\r{text:{self.width}}")
        self.width = len(text)

    def clear(self) -> None:
        if self.width:
            self.write(f"\r{'':{self.width}}\r")
            self.width = 0

    def write(self, text: str) -> None:
        try:
            sys.stderr.write(text)
            sys.stderr.flush()
        except (AttributeError, OSError, ValueError):
            # A closed log does not stop the work.
            self.is_shown = False
