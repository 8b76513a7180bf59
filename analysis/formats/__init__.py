"""Reading the files that labs have, and writing the files that their tools read. No Django."""

from analysis.formats.lists import parse_objective, read_hrcs, read_objective, read_roster, read_scenes
from analysis.formats.reading import Mapping, VoteTable
from analysis.formats.votes import parse_votes, read_votes

__all__ = [
    "Mapping",
    "VoteTable",
    "parse_objective",
    "parse_votes",
    "read_hrcs",
    "read_objective",
    "read_roster",
    "read_scenes",
    "read_votes",
]
