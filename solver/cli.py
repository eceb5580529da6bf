"""The `agentplus` command."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence

from solver.commands import check, compare, import_, report, solve, sweep
from solver.commands.console import show_problems, tell
from solver.model.problems import Cancelled, InputError

BAD_INPUT = 2
INTERRUPTED = 130


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(f"agentplus {version('agentplus')}")
        except PackageNotFoundError:
            print("agentplus (not installed: running from its source)")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="agentplus",
        description="How many trip requests could a shared fleet support? For the window, run agentplus-gui.",
        epilog="Exit status: 0 done, 2 bad input, 130 interrupted with nothing to write.",
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in (solve, check, import_, sweep, report, compare):
        command.add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console's code page may lack the letters of an id
    atexit.register(gc.freeze)  # collecting numba's objects on the way out would take half a second
    parser = build_parser()
    if not (sys.argv[1:] if argv is None else argv):
        parser.print_help(sys.stderr)
        return BAD_INPUT
    arguments = parser.parse_args(argv)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        show_problems(error.problems)
        if len(error.problems) > 1:
            tell(f"{len(error.problems):,} errors.")
        return BAD_INPUT
    except (KeyboardInterrupt, Cancelled):
        tell("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status


if __name__ == "__main__":
    sys.exit(main())
