"""docs/python.md, and the example that it points to."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import tcsi

ROOT = Path(__file__).parents[2]


def test_the_manuals_examples_run(command):
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.DOTALL)
    names, printed = {}, ""
    for language, code in blocks:
        if language == "python":
            exec(code, names)
        elif code.startswith("tcsi "):
            printed += command(code.removeprefix("tcsi "))
    assert abs(names["filled"] - names["truth"]).mean() < 0.05 and printed.startswith("user,rank,movie")


def test_the_example_reader_predicts_from_a_model_that_python_saved(ratings):
    model = tcsi.fit(ratings, modes=["user", "movie"], value="stars", rank=2)
    model.save("model")
    printed = subprocess.check_output([sys.executable, ROOT / "examples" / "read_model.py", "model", "100", "3"])
    assert float(printed) == pytest.approx(model.predict([(100, 3)]).prediction[0])
