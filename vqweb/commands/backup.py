import argparse
from pathlib import Path

from vqweb.server.startup import set_up_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a new file, such as vqweb-backup.zip")


def run(arguments: argparse.Namespace) -> int:
    set_up_django()
    from vqweb.backup.layout import summary
    from vqweb.backup.writing import write_backup
    from vqweb.server.upgrade import connect

    connect()
    print(f"Wrote {arguments.file}: {summary(write_backup(arguments.file))}.")
    print("It holds viewers' names and the accounts, so keep it private.")
    return 0
