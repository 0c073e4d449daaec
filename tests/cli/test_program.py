import csv
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from scipy import stats

import dualpkg
from dualpkg import Problem


@pytest.mark.parametrize(
    ("words", "given"),
    [
        ("--x0 -5", {"x0": -5}),
        ("--x0 -1,2", {"x0": (-1, 2)}),
        ('--x0 "(0, 5)" --y0 1e-300', {"x0": (0, 5), "y0": 1e-300}),
        ("--x0 -.5 --U inf", {"x0": -0.5, "U": float("inf")}),
        (
            "--x0 1 --gain -0.3:0.5,1:0.5 --sigma 0.7 --drift -0.2 --U -1,2 --q 2 --r 3",
            {"x0": 1, "gain": {1: 0.5, -0.3: 0.5}, "sigma": 0.7, "drift": -0.2, "U": (-1, 2), "q": 2, "r": 3},
        ),
        (
            '--x0 1 --dynamics "-0.3*x + g*u" --cost "-x + x^2 + u^2" --terminal -x --discount 0.9',
            {
                "x0": 1,
                "dynamics": "g*u - 0.3*x",
                "cost": "x**2 - x + u**2",
                "terminal": "-x",
                "discount": 0.9,
            },
        ),
        ('--x0 0 --gain "uniform(-1, 2)"', {"x0": 0, "gain": stats.uniform(-1, 2)}),
        ('--x0 0 --gain "norm(1, scale = 2)"', {"x0": 0, "gain": stats.norm(1, 2)}),
    ],
)
def test_run_gives_what_the_library_gives(run, words, given):
    status, out, err = run(f"run {words} --T 2 --K 10 --runs 7 --seed 3 --format json")
    expected = dualpkg.simulate(dualpkg.solve(Problem(**given, T=2, K=10)), 7, 3)
    assert (status, err) == (0, "")
    assert (json.loads(out)["mean"], json.loads(out)["ci95"]) == (expected.mean, expected.ci95)


def test_one_run_is_shown_as_undefined(run):
    assert json.loads(run("run --runs 1 --format json")[1])["ci95"] is None
    assert "± undefined" in run("run --runs 1")[1]


def test_table_in_every_format(run):
    words = "table --runs 5 --max-axes 1 --format"
    lines = json.loads(run(f"{words} json")[1])
    assert len(lines) == 12 and lines[0]["printed_mean"] == 16.7
    rows = csv.DictReader(run(f"{words} csv")[1].splitlines())
    assert [float(row["mean"]) for row in rows] == [line["mean"] for line in lines]
    assert "39,600" in run(f"{words} text")[1]


@pytest.mark.parametrize(
    "words",
    [
        "",
        "run --x0 nan",
        "run --x0 ''",
        "run --x0 a,b",
        "run --y0 2",
        "run --U -1",
        "run --K 2.5",
        "run --runs 0",
        "run --method magic",
        "run --gain 1:0.2",
        "run --gain 'nothing(1)'",
        "run --gain 'norm(0, -1)'",
        "run --gain 'norm(1 2)'",
        "run --bins 3,3,3",
        "run --x0 0,0,0,0,0,0,0,0,0,0 --method dp",
        "run --plot figure.doc",
        "run --format xml",
        "run --sigma 1e200",
        "run --U 1e200 --method dp",
        "run --plot same.png --output same.png",
        "run --runs 10000000 --output missing/out.csv",
        "run --runs 100000 --plot missing/out.png",
        "table --output .",
    ],
)
def test_bad_input_exits_with_status_2_and_one_line(run, words):
    status, out, err = run(words)
    assert (status, out) == (2, "") and err.startswith("dualpkg: ") and err.count("\n") == 1


def test_files_are_written_whole_or_not_at_all(run, monkeypatch):
    assert run("run --runs 5 --precise --x0 0 --K 5 --plot paths.png --output out.txt")[:2] == (0, "")
    assert Path("paths.png").read_bytes().startswith(b"\x89PNG")
    before = Path("out.txt").read_text(encoding="utf-8")
    assert "variance-reduced" in before

    def disk_full(self, content):
        self.write_text("part", encoding="utf-8")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", disk_full)
    assert run("run --runs 6 --output out.txt")[0] == 2
    assert Path("out.txt").read_text(encoding="utf-8") == before and len(list(Path().iterdir())) == 2


def test_version_and_help(run):
    assert run("--version")[1] == f"dualpkg {dualpkg.__version__}\n"
    assert "dualpkg run --x0 0,5" in run("run --help")[1]


@pytest.mark.parametrize("words", ["--runs 5000000", "--x0 0,0,0,0,0 --method dp"])
def test_ctrl_c_stops_without_a_traceback_or_a_file(words, tmp_path):
    start = (
        "from dualpkg import cli; real = cli.run.compute; "
        "cli.run.compute = lambda given: (print(flush=True), real(given))[1]"
    )
    command = [sys.executable, "-c", start + "; cli.main()", "run", *words.split(), "--output", "out.txt"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    restore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    with subprocess.Popen(command, cwd=tmp_path, **pipes, **restore) as process:
        process.stdout.readline()
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        err = process.communicate()[1]
    assert process.returncode == 130 and err.strip() == "dualpkg: interrupted"
    assert not list(tmp_path.iterdir())


def test_help_loads_no_slow_library():
    command = [sys.executable, "-X", "importtime", "-m", "dualpkg", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "dualpkg.cli" in loaded and not loaded & {"matplotlib", "numba", "scipy", "sympy"}
