import shlex
import subprocess
import sys

import matplotlib
import pytest

from dualpkg import cli

matplotlib.use("agg")


@pytest.fixture
def dualpkg_command(tmp_path):
    def run(words):
        command = [sys.executable, "-m", "dualpkg", *shlex.split(words)]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)

    return run


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command, in this process. It gives the status, the output and the errors."""
    monkeypatch.chdir(tmp_path)

    def call(words):
        try:
            status = cli.main(shlex.split(words))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call
