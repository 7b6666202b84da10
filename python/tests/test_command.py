"""The command that the wheel installs."""

import json
import os
import signal
import subprocess
import sys

import pytest

import tcsi

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and a shell")


@pytest.mark.parametrize(
    ("arguments", "status"),
    [("--version", 0), ("run --list", 0), ("solve --rnak 2", 2), ("--log-format json", 2), ("inspect nowhere", 3)],
)
def test_its_output_and_status_are_the_binarys(script, binary, arguments, status):
    ways = ([script], [sys.executable, "-m", "tcsi"], [binary])
    done = [subprocess.run([*way, *arguments.split()], capture_output=True) for way in ways]
    assert {run.returncode for run in done} == {status} and len({run.stdout for run in done}) == 1
    if "json" in arguments:
        assert json.loads(done[0].stderr)["status"] == status
    else:
        assert len({run.stderr for run in done}) == 1


def test_it_has_the_modules_version_and_starts_without_numpy(python):
    assert python(
        "from tcsi.__main__ import main; sys.argv[1:] = ['--version']; main()", without=["numpy"]
    ).stdout.split() == [
        "tcsi",
        tcsi.__version__,
    ]


@posix
def test_ctrl_c_ends_it_at_once_and_with_no_traceback(script, command):
    command("synth tucker --shape 20,20,20 --rank 2 --oversampling 5 -o data")
    arguments = [
        "solve",
        "data",
        "--method",
        "bayes",
        "--rank",
        "2",
        "--max-iter",
        "10000000",
        "--max-seconds",
        "120",
        "-o",
        "model",
    ]
    with subprocess.Popen([script, *arguments], stderr=subprocess.PIPE) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == -signal.SIGINT and not os.path.exists("model")


@posix
def test_a_closed_pipe_or_stream_is_success(script):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([script, "run", "--schema"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")
    closed = '"$0" synth tucker --shape 9,9,9 --rank 2 --oversampling 2 -o data <&- >&- 2>&- && "$0" solve data --rank 2 -o model'
    subprocess.run(["sh", "-c", closed, script], check=True, capture_output=True)


@pytest.mark.skipif(sys.platform != "linux", reason="needs names that are not UTF-8")
def test_a_name_that_is_not_utf8_reaches_it_whole(script):
    subprocess.run(
        [
            script,
            *["synth", "tucker", "--shape", "9,9,9", "--rank", "2", "--oversampling", "2", "-q", "-o"],
            b"caf\xe9",
        ],
        check=True,
    )
    assert os.path.exists(b"caf\xe9/manifest.yaml")
