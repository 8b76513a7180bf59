import argparse
from pathlib import Path

from vqweb.server.startup import set_up_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a file that `vqweb backup` wrote")


def run(arguments: argparse.Namespace) -> int:
    set_up_django()
    from vqweb.backup.layout import summary
    from vqweb.backup.reading import restore_backup
    from vqweb.server.upgrade import connect

    connect()
    print(f"Restored {summary(restore_backup(arguments.file))}. Now start, or restart, `vqweb serve`.")
    return 0
