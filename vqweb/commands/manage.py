import argparse

from vqweb.server.startup import set_up_django


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs=argparse.REMAINDER, help="the command and its arguments")


def run(arguments: argparse.Namespace) -> int:
    from django.core.management import execute_from_command_line

    set_up_django()
    execute_from_command_line(["vqweb manage", *arguments.words])
    return 0
