"""The command line."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from .. import __version__


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="deap-reopt", description="Re-optimization for DEAP.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    demo = commands.add_parser("demo", help="re-plan a route, a network and two test problems")
    paper = commands.add_parser("reproduce", help="test the claims of the paper")
    for command in (demo, paper):
        command.add_argument("--seed", type=int, default=1, help="default: 1")
    paper.add_argument(
        "--out", type=Path, default=Path("reproduction"), help="default: ./reproduction"
    )
    paper.add_argument("--quick", action="store_true", help="smaller sizes and fewer runs")
    paper.add_argument(
        "--jobs", type=_positive, default=os.cpu_count(), help="processes; default: all cores"
    )
    options = parser.parse_args(arguments)
    try:
        if options.command == "demo":
            from .demo import run_demo

            run_demo(options.seed)
        else:
            from .reproduce import reproduce

            reproduce(options.out, options.seed, options.quick, options.jobs)
    except OSError as error:
        sys.exit(f"deap-reopt: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, not {text!r}")
    return int(text)
