"""`run`."""

import json
import logging

import pytest

import tcsi


def test_a_pipeline_gives_the_commands_scores_and_shares_its_cache(command, caplog):
    command("synth movielens --users 60 --movies 80 --ratings 2000 -o release")
    theirs = json.loads(
        command("run movielens --set data=release --set model.rank=2,2,1 --stage eval --json -o theirs")
    )
    ours = tcsi.run("movielens", {"model.rank": [2, 2, 1]}, data="release", stages="eval")
    assert ours[0]["rmse"] == theirs["rmse"] and tcsi.load("work/movielens/model").summary["rank"] == [2, 2, 1]
    with caplog.at_level(logging.INFO, "tcsi"):
        tcsi.run("movielens", {"model.rank": [2, 2, 1]}, data="release", stages="eval", out="theirs")
    assert "model: up to date" in caplog.messages


def test_a_failed_pipeline_raises():
    with pytest.raises(ValueError, match="dta"):
        tcsi.run("movielens", dta="release")
    with pytest.raises(FileNotFoundError, match="release"):
        tcsi.run("movielens", data="release")
    with pytest.raises(RuntimeError, match="above the limit"):
        tcsi.run("demo", {"source.ratings": 2000, "eval.max-rmse": 0.01}, stages="eval")
