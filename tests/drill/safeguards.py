"""Showing that the drill can fail. A safeguard is cut out of a temporary copy of the source, never of the product."""

import shutil

from tests.servers import ROOT

# Each is a file, a piece of it, and what takes the place of that piece.
SAFEGUARDS = {
    "vote-ids": (
        "sessions/services/votes/tablet_votes.py",
        "    try:\n        _add_vote(vote)\n",
        "    try:\n        vote.uid = __import__('uuid').uuid4()\n        _add_vote(vote)\n        vote.uid = tap.id\n",
    ),
    "commit-before-receipt": (
        "sessions/services/votes/tablet_votes.py",
        "    except IntegrityError:\n",
        "    except __import__('django').db.Error:\n        return vote\n    except IntegrityError:\n",
    ),
}


def copy_without(safeguard, folder):
    for part in ("vqweb", "sessions", "analysis", "features", "templates", "static", "tests"):
        shutil.copytree(ROOT / part, folder / part)
    file, piece, replacement = SAFEGUARDS[safeguard]
    source = (folder / file).read_text()
    assert source.count(piece) == 1, f"{file} has changed. Bring tests/drill/safeguards.py up to date."
    (folder / file).write_text(source.replace(piece, replacement))
    return folder
