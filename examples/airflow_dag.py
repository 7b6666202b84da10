"""An Airflow 3 DAG from MovieLens files to a checked model, with a task a stage.

The workers must have `tcsi` on their path, and share the `work` folder.
"""

import json
import subprocess
from datetime import timedelta
from pathlib import Path

from airflow.sdk import Param, chain, dag, get_current_context, task

try:
    from airflow.sdk.exceptions import AirflowFailException
except ImportError:  # Airflow 3.0 and 3.1 have it only here.
    from airflow.exceptions import AirflowFailException

IO_FAULT = 4
RECIPES = ("text", "pattern")


def tcsi(*arguments: str) -> str:
    """Runs tcsi with its log in the task's log, and returns its standard output."""
    command = ["tcsi", "--log-format=json", *arguments]
    done = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
        check=False,
    )
    # A retry can cure an I/O fault or a kill. Any other failure would recur.
    if done.returncode > 0 and done.returncode != IO_FAULT:
        raise AirflowFailException(f"tcsi {arguments[0]} exited with status {done.returncode}")
    done.check_returncode()
    return done.stdout


def parameter(name: str) -> str:
    """The value of one of this run's parameters."""
    return str(get_current_context()["params"][name])


def folder(stage: str) -> str:
    """Where the artifact of a stage lies."""
    return str(Path(parameter("work"), stage).absolute())


@task
def ingest() -> None:
    """Reads the ratings into a dataset."""
    source = parameter("data")
    if not source:
        source = folder("source")
        tcsi("synth", "movielens", "-o", source)
    tcsi("ingest", "movielens", "-o", folder("data"), "--", source)


@task
def features(recipe: str) -> None:
    """Builds one kind of features of the movies."""
    tcsi("features", recipe, folder("data"), "--mode=movie", "-o", folder(recipe))


@task
def solve() -> None:
    """Fits the model. A retry resumes from the solver's checkpoint."""
    tcsi("solve", folder("data"), *map(folder, RECIPES), "-o", folder("model"))


@task
def evaluate() -> float:
    """Returns the test RMSE, and fails the run if that is above the limit."""
    limit = f"--max-rmse={parameter('max_rmse')}"
    inputs = folder("data"), folder("model")
    scores = tcsi("eval", *inputs, limit, "--json", "-o", folder("eval"))
    return float(json.loads(scores)["rmse"])


@dag(
    schedule=None,
    max_active_runs=1,
    default_args={"retries": 2, "retry_delay": timedelta(minutes=1)},
    params={
        "data": Param(
            "",
            type="string",
            description="A MovieLens folder, zip or URL; synthetic if empty",
        ),
        "work": Param("work/airflow", type="string", description="The folder of the artifacts"),
        "max_rmse": Param(1.0, type="number", description="The largest acceptable test RMSE"),
    },
)
def tcsi_movielens() -> None:
    """Fits and checks a model of MovieLens ratings."""
    recipes = [features.override(task_id=recipe)(recipe) for recipe in RECIPES]
    chain(ingest(), recipes, solve(), evaluate())


tcsi_movielens()
