"""The program `dualpkg`: its commands, and how it ends."""

import argparse
import os
import re
import sys
import warnings
from typing import NoReturn, Protocol, get_args

from .. import __version__
from .._support import workers
from . import advise, output, run, table

# Exit statuses. The last two are the shell's own for those signals.
BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141

OPTION = re.compile(r"--\w+")
NEGATIVE = re.compile(r"-(?!-|h$).")  # a number or a formula, since -h is the only short option

EXAMPLES = """examples:
  dualpkg advise --example trial
  dualpkg advise trial/plan.toml trial/surveys.csv --plot advice.png
  dualpkg table --runs 500 --format csv --output table.csv
  dualpkg run --x0 0,5 --method sweep --plot paths.png
  dualpkg run --x0 0 --method dp --bins 70,45,35
  dualpkg run --x0 1 --gain 1:0.5,-0.3:0.5 --sigma 0.7 --drift 0.2 --U -1,2 --T 5 --K 50
  dualpkg run --x0 0 --gain "uniform(-1, 2)" --method optimal --precise
  dualpkg run --x0 0 --dynamics "0.4*(1 - exp(x)) - g*u" --cost "exp(x) + 1.2*u" --discount 0.95 \\
      --gain 0:0.7,1.2:0.3 --sigma 0.25 --U 0,1 --T 20 --K 20"""


class Command(Protocol):
    """What a command's module holds. Every command gets --format and --output as well."""

    PURPOSE: str

    def add_options(self, parser: argparse.ArgumentParser) -> None: ...

    def compute(self, given: argparse.Namespace) -> output.Report: ...


COMMANDS: dict[str, Command] = {"table": table, "run": run, "advise": advise}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"dualpkg: {message} (see {self.prog} --help)\n")


def main(arguments: list[str] | None = None) -> int:
    given = _parser().parse_args(_join_negatives(sys.argv[1:] if arguments is None else arguments))
    try:
        if given.output is not None:
            output.require_writable("output", given.output)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: output.say(f"warning: {message}")
            report = workers.interruptibly(COMMANDS[given.command].compute, given)
        output.deliver(report, given.format, given.output)
    except KeyboardInterrupt:
        print("\ndualpkg: interrupted", file=sys.stderr, flush=True)
        os._exit(INTERRUPTED)  # a normal exit would wait for the kernels still running
    except BrokenPipeError:
        os._exit(BROKEN_PIPE)
    except (ValueError, OSError, ModuleNotFoundError, MemoryError) as error:
        output.say(str(error) or "out of memory")
        return BAD_INPUT
    return 0


def _parser() -> Parser:
    program = Parser(
        prog="dualpkg",
        description="Steer a system while learning what the control does.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    program.add_argument("--version", action="version", version=f"dualpkg {__version__}")
    parsers = program.add_subparsers(dest="command", required=True)
    for name, command in COMMANDS.items():
        parser = parsers.add_parser(
            name,
            help=command.PURPOSE,
            allow_abbrev=False,
            epilog=EXAMPLES,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        command.add_options(parser)
        parser.add_argument("--format", choices=get_args(output.Format), default="text")
        parser.add_argument("--output", metavar="FILE", help="write the results here")
    return program


def _join_negatives(words: list[str]) -> list[str]:
    """Turn `--U -1,2` into `--U=-1,2`, since argparse would take the value for an option."""
    joined: list[str] = []
    for word in words:
        if joined and OPTION.fullmatch(joined[-1]) and NEGATIVE.match(word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
