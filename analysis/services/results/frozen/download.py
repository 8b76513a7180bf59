"""One ZIP file of a frozen result, with the command that makes its numbers again."""

import json
import textwrap
import zlib
from collections.abc import Iterator
from zipfile import ZIP_DEFLATED, ZipFile

from analysis.models.results import FrozenResult
from analysis.report.rendering.folder import Folder
from analysis.services.results.frozen.cast_votes import CastVotes
from analysis.services.results.frozen.materials import Materials
from analysis.stats.records import count
from features.zip_outbox import ZipOutbox

_CONTENTS = {
    "report.html": "The report.",
    "result.json": "Every number, for qualified viewers and for all.",
    "figures/": "Each figure as PDF, SVG and PNG, with its data as a CSV of the same name.",
    "tables/": "Each table as CSV and as LaTeX.",
    "votes.csv": "The votes, as they stood.",
    "settings.json": "The analysis, and what screening knew of each viewer, by code, with any questionnaire answers.",
    "rates.csv": "Each stimulus's series and bit rate.",
    "measures.csv": "The objective measures, with any warnings on them.",
}


def frozen_archive(frozen: FrozenResult) -> Iterator[bytes]:
    """A stream, so that the download starts at once and grows while the figures are drawn."""
    outbox, names, remarks = ZipOutbox(), [], list[str]()
    with ZipFile(outbox, "w", ZIP_DEFLATED) as archive:
        for name, data in _files(frozen, remarks):
            names.append(name)
            archive.writestr(name, data)
            yield outbox.take()
        held = [
            f"{name:15}{what}\n" for name, what in _CONTENTS.items() if any(each.startswith(name) for each in names)
        ]
        paragraphs = [textwrap.fill(text, 110, break_on_hyphens=False) for text in (frozen.citation, *remarks)]
        archive.writestr("README.txt", "\n\n".join([*paragraphs, "".join(held)]))
    yield outbox.take()


def _files(frozen: FrozenResult, remarks: list[str]) -> Iterator[tuple[str, bytes]]:
    """Adds what the README must say to `remarks`."""
    yield "report.html", zlib.decompress(frozen.report)
    yield "result.json", zlib.decompress(frozen.data)
    if frozen.materials is None:
        remarks.append(
            "An earlier version of vqweb froze this result, and kept only its report and its numbers. So there are no "
            "votes here, no files of figures and tables, and no command. To get them, freeze the study's result again."
        )
        return
    materials = Materials.unpack(frozen.materials)
    folder = Folder(simulated=materials.simulated, pilot=materials.pilot)
    yield from (("figures/" * ("/" not in name) + name, data) for name, data in folder.files(materials.blocks()))
    # Read last, so that an erasure while the figures were drawn is heeded.
    frozen.refresh_from_db(fields=["cast_votes"])
    cast = CastVotes.unpack(frozen.cast_votes or b"").without_erased(frozen.study)
    viewers = [facts.model_dump(exclude_defaults=True) for facts in cast.viewers.values()]
    yield "settings.json", json.dumps(materials.settings | {"viewers": viewers}, indent=1).encode()
    tables = {"votes.csv": cast.votes, "rates.csv": materials.rates, "measures.csv": materials.measures}
    yield from ((name, text.encode("utf-8-sig")) for name, text in tables.items() if text)
    remarks += [*_how_to_repeat(materials, cast), *folder.warnings]


def _how_to_repeat(materials: Materials, cast: CastVotes) -> list[str]:
    """No word of the command is a user's, so it means the same in every shell."""
    command = "vqweb analyze votes.csv --settings settings.json"
    command += " --rates rates.csv" * bool(materials.rates)
    command += " --objective measures.csv" * bool(materials.measures and not materials.settings["scaling"])
    if cast.lost_rows:
        opening = (
            f"INCOMPLETE: votes.csv no longer has the votes of {count(cast.lost_viewers, 'viewer')} "
            f"({count(cast.lost_rows, 'row')}). After this result was frozen, they were erased at the viewers' wish "
            "or removed from the study. The report, figures, tables and result.json still count them, so the numbers "
            "cannot be made again exactly. This command, run in this folder, analyses the votes that are left:"
        )
    else:
        opening = f"With vqweb {materials.version}, this command, run in this folder, makes the same numbers again:"
    return [
        opening,
        f"    {command} --json",
        "Leave out --json to read the results, and add --figures DIR to draw them.",
    ]
