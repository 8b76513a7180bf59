"""The mapping as command-line options, so that whatever the upload page asks can be answered there too."""

import argparse
from typing import get_args

from analysis.formats.vote_table import OTHER_SCALES
from sessions.methods import METHODS
from sessions.spreadsheets.headings import ROLES
from sessions.spreadsheets.reading import Layout, Mapping, Split


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not equals or not name:
        raise argparse.ArgumentTypeError(f'"{text}" is not of the form NAME=VALUE')
    return name.strip(), value.strip()


def _codes(text: str) -> tuple[float, ...]:
    return () if text == "none" else tuple(float(code) for code in text.split(","))


def add_mapping_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file", "Needed only where the file leaves something open.")
    add = group.add_argument
    add("--sheet", action="append", default=[], metavar="NAME", help="the workbook's sheet; repeat to pool several")
    add("--method", default="", help=f"how the votes were given: {', '.join([*METHODS, *OTHER_SCALES])}")
    add("--layout", choices=get_args(Layout), help="what one row is: a vote, a stimulus or a viewer")
    add("--column", action="append", default=[], type=_pair, metavar="NAME=ROLE", help=f"one of {', '.join(ROLES)}")
    add("--keep", action="append", default=[], type=_pair, metavar="NAME=VALUE", help="read only these votes")
    add("--split", choices=get_args(Split), help="the underscore at which a file name divides into scene and HRC")
    add("--no-vote", type=_codes, metavar="N,N", help='numbers that mean "no vote", or "none"')
    add("--encoding", default="", help="a code page such as cp1250")


def mapping_from(arguments: argparse.Namespace) -> Mapping:
    return Mapping(
        sheets=arguments.sheet,
        method=arguments.method,
        layout=arguments.layout,
        roles=dict(arguments.column),
        keep=dict(arguments.keep),
        split=arguments.split,
        no_vote=arguments.no_vote,
        encoding=arguments.encoding,
    )
