"""The commands `dualpkg table` and `dualpkg run`."""

import argparse
import contextlib
import io
import json
import os
import re
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any, NoReturn

from . import __version__, checks, workers
from .examples import TABLE_1
from .methods import BUILDERS, solve
from .problem import Problem
from .tables import Table

EXAMPLES = """examples:
  dualpkg table --runs 500 --format csv --output table.csv
  dualpkg run --x0 0,5 --method sweep --plot paths.png
  dualpkg run --x0 0 --method dp --bins 70,45,35
  dualpkg run --x0 1 --gain 1:0.5,-0.3:0.5 --sigma 0.7 --drift 0.2 --U -1,2 --T 5 --K 50
  dualpkg run --x0 0 --gain "uniform(-1, 2)" --method optimal --precise"""

PARAMETERS = {
    "x0": "the start: a number for each axis (default 0,5)",
    "y0": "the prior probability that the gain is +1 and not -1 (default 0.5)",
    "gain": "in place of y0: a number, gain:probability pairs, or a scipy.stats distribution",
    "U": "the bound on each control, or low,high; inf is allowed (default 1)",
    "T": "the horizon (default 10)",
    "K": "the number of steps (default 100)",
    "sigma": "the noise (default 1)",
    "drift": "the drift (default 0)",
    "q": "the weight on the state (default 1)",
    "r": "the weight on the control (default 1)",
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"dualpkg: {message} (see {self.prog} --help)\n")


def parser() -> Parser:
    style: dict[str, Any] = {"epilog": EXAMPLES, "formatter_class": argparse.RawDescriptionHelpFormatter}
    top = Parser(prog="dualpkg", description="Steer a system while learning what the control does.", **style)
    top.add_argument("--version", action="version", version=f"dualpkg {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    table = commands.add_parser("table", help="recompute the paper's Table 1", allow_abbrev=False, **style)
    table.add_argument("--max-axes", default="10", metavar="N", help="leave out the rows with more axes")
    run = commands.add_parser("run", help="simulate one method on one problem", allow_abbrev=False, **style)
    for name, text in PARAMETERS.items():
        run.add_argument(f"--{name}", help=text)
    run.add_argument("--method", default="sweep", help=", ".join(BUILDERS) + " (default sweep)")
    run.add_argument("--bins", metavar="X,Y,A", help="the grid of the method dp")
    run.add_argument("--precise", action="store_true", help="add the variance-reduced estimate")
    run.add_argument("--plot", metavar="FILE", help="draw the paths to a .png, .svg or .pdf file")
    for command in table, run:
        command.add_argument("--runs", default="500", help="simulated runs (default 500)")
        command.add_argument("--seed", default="0", help="the seed of the runs (default 0)")
        command.add_argument("--format", choices=("text", "csv", "json"), default="text")
        command.add_argument("--output", metavar="FILE", help="write the results here")
        command.add_argument("--scheduler", metavar="ADDRESS", help="do the runs on this Dask cluster")
    return top


def numbers(name: str, text: str) -> Any:
    """One number, or a tuple of several. Brackets and spaces are allowed."""
    try:
        parts = re.split(r"\s*[,/]\s*|\s+" if name == "bins" else r"\s*,\s*|\s+", text.strip("()[], "))
        values = tuple(int(part) if part.isdigit() else float(part) for part in parts)
    except ValueError:
        raise checks.refuse(name, text, "a number, or numbers separated by commas") from None
    return values[0] if len(values) == 1 else values


def gain(text: str) -> Any:
    allowed = 'a number, pairs such as 1:0.5,-0.3:0.5, or a scipy.stats distribution such as "uniform(-1, 2)"'
    try:
        if call := re.fullmatch(r"\s*(\w+)\((.*)\)\s*", text):
            from scipy import stats

            parts = [part.split("=") for part in call[2].split(",") if part.strip()]
            named = {name.strip(): float(value) for name, value in (part for part in parts if len(part) > 1)}
            return getattr(stats, call[1]).freeze(*(float(p[0]) for p in parts if len(p) == 1), **named)
        if ":" not in text:
            return float(text)
        prior: dict[float, float] = {}
        for value, chance in (map(float, pair.split(":")) for pair in text.strip("{} ").split(",")):
            prior[value] = prior.get(value, 0.0) + chance
        return prior
    except (AttributeError, TypeError, ValueError):
        raise checks.refuse("gain", text, allowed) from None


def writable(name: str, path: str) -> None:
    try:
        replaceable = os.path.isfile(path) and os.access(path, os.W_OK)
        if not os.path.basename(path) or (os.path.exists(path) and not replaceable):
            raise OSError(0, "not a file that can be replaced")
        tempfile.TemporaryFile(dir=Path(path).resolve().parent).close()
    except OSError as error:
        raise checks.refuse(name, path, f"a file that can be written ({error.strerror})") from None


def write_whole(path: str, content: bytes) -> None:
    """The file appears complete, or stays as it was."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _table(given: argparse.Namespace, options: dict[str, Any]) -> tuple[Any, str, bytes]:
    from .reproduce import readable, table_1

    most = checks.whole("max-axes", numbers("max-axes", given.max_axes))
    table = table_1(rows=[name for name, row in TABLE_1.items() if row.problem.N <= most], **options)
    notes = [f"\n\n{line['row']}: {line['refused']}" for line in table if "refused" in line]
    return table, repr(readable(table)) + "".join(notes), b""


def _run(given: argparse.Namespace, options: dict[str, Any]) -> tuple[Any, str, bytes]:
    from .simulation import simulate

    texts = [(name, text) for name in PARAMETERS if (text := getattr(given, name)) is not None]
    problem = Problem(**{name: gain(text) if name == "gain" else numbers(name, text) for name, text in texts})
    policy = solve(problem, given.method, **({"bins": numbers("bins", given.bins)} if given.bins else {}))
    result = simulate(policy, keep_paths=bool(given.plot), reduce_variance=given.precise, **options)
    summary, text, image = result.summary(), f"{problem}\n{repr(result)[1:-1]}", io.BytesIO()
    if result.precise:
        summary.update(precise_mean=result.precise.mean, precise_ci95=summary["ci95"] and result.precise.ci95)
        text += f"\nvariance-reduced: {result.precise}"
    if given.plot:
        import matplotlib

        matplotlib.use("agg")
        result.plot().savefig(image, format=Path(given.plot).suffix[1:].lower())
    return summary, text, image.getvalue()


def _compute(given: argparse.Namespace) -> tuple[str, bytes]:
    options: dict[str, Any] = {
        "runs": checks.whole("runs", numbers("runs", given.runs)),
        "seed": checks.whole("seed", numbers("seed", given.seed), 0),
    }
    if getattr(given, "plot", None) is not None:
        if Path(given.plot).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg"):
            raise checks.refuse("plot", given.plot, "a file name that ends in .png, .svg, .pdf or .jpg")
        if given.output and Path(given.plot).resolve() == Path(given.output).resolve():
            raise checks.refuse("plot", given.plot, "a different file from --output")
        writable("plot", given.plot)
    if given.output is not None:
        writable("output", given.output)
    with contextlib.ExitStack() as cleanup:
        if given.scheduler:
            client = checks.optional("distributed", "dask", "--scheduler").Client
            options["executor"] = cleanup.enter_context(client(given.scheduler, timeout=10))
        data, text, image = (_table if given.command == "table" else _run)(given, options)
    if given.format == "csv":
        return (data if isinstance(data, Table) else Table([data])).to_csv(), image
    return (json.dumps(data, indent=1) if given.format == "json" else text) + "\n", image


def _say(message: str) -> None:
    print(f"dualpkg: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> int:
    words: list[str] = []
    for word in sys.argv[1:] if arguments is None else arguments:
        if words and re.fullmatch(r"--\w+", words[-1]) and re.match(r"-([\d.]|inf)", word):
            words[-1] += "=" + word  # argparse would take a negative value for an option
        else:
            words.append(word)
    given = parser().parse_args(words)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            text, image = workers.interruptibly(_compute, given)
        if given.output is None:
            print(text, end="", flush=True)
        else:
            write_whole(given.output, text.encode())
        if image:
            write_whole(given.plot, image)
    except KeyboardInterrupt:
        print("\ndualpkg: interrupted", file=sys.stderr, flush=True)
        os._exit(130)  # a normal exit would wait for the kernels still running
    except BrokenPipeError:
        os._exit(141)
    except (ValueError, OSError, ModuleNotFoundError, MemoryError) as error:
        _say(str(error) or "out of memory")
        return 2
    return 0
