"""The `vqweb` command. Only the chosen subcommand is imported, so that `measure` does not wait for Django."""

import argparse
import importlib
import os
import re
import sys
from collections.abc import Sequence
from contextlib import nullcontext

from features.errors import DISK_FULL, InputError, is_disk_full
from vqweb import __version__
from vqweb.commands.output import print_in_any_encoding
from vqweb.server.startup import lasting_imports

COMMANDS = {
    "quick": "Make a self-paced study of the clips in a folder, and serve it",
    "export": "Write a study's votes or results to a file",
    "demo": "Serve a demo with studies to sit and a study to read",
    "serve": "Migrate, then serve with a worker",
    "worker": "Run background jobs for a server that has no worker of its own",
    "display": "Be a room's display, playing through mpv",
    "plan": "Lay out teams, tapes and sub-team orders",
    "analyze": "Compute results from a file of votes or of choices between pairs",
    "link": "Put experiments on one scale through their common stimuli",
    "measure": "Compute video measures of a clip or a pair",
    "rehearse": "Let simulated viewers sit a throw-away copy of a study",
    "backup": "Write everything stored to one file",
    "restore": "Load a backup into an empty installation",
    "manage": "Run a Django management command, such as changepassword",
}


def _with_negative_lists(words: list[str]) -> list[str]:
    """argparse takes the "-3,3" of `--scale -3,3` for an option."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.fullmatch(r"-[\d.]+,[\d.,-]+", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(argv: Sequence[str] | None = None) -> int:
    # Our matrices are small, and idle BLAS threads spin, taking the time that votes need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print_in_any_encoding()
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="vqweb", description="Subjective video quality tests, on one PC or across labs."
    )
    parser.add_argument("--version", action="version", version=f"vqweb {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            # A program that calls `main` keeps its collector as it is.
            with lasting_imports() if argv is None else nullcontext():
                module = importlib.import_module(f"vqweb.commands.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    arguments = parser.parse_args(_with_negative_lists(words))
    try:
        return arguments.run(arguments) or 0
    except InputError as error:
        print(f"vqweb {arguments.command}: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        # The reader left, as `head` does. Without this, Python complains again while it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if not is_disk_full(error):
            raise
        print(f"vqweb {arguments.command}: {DISK_FULL}", file=sys.stderr)
        return 2
