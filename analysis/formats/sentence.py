"""Saying in one sentence how a file of votes was read."""

from analysis.formats.vote_table import NO_HRC, VoteTable
from sessions.spreadsheets.reading import counted, quoted

_LAYOUTS = {
    "long": "a row per vote",
    "stimulus-rows": "a row per stimulus and a column per viewer",
    "viewer-rows": "a row per viewer and a column per stimulus",
}
_ROLES = {"lab": "lab", "viewer": "viewer", "stimulus": "stimulus", "scene": "scene", "hrc": "HRC"}
_ROLES |= {"condition": "further condition", "score": "score"}


def describe(table: VoteTable) -> str:
    reading, votes = table.reading, table.votes
    cast = votes[votes["score"].notna()]
    tests = cast[cast["kind"] == "test"]
    stimuli = tests[["scene", "hrc"]].drop_duplicates()
    scenes, hrcs = stimuli["scene"].nunique(), stimuli["hrc"].nunique()
    design = f"{len(stimuli):,} {'stimulus' if len(stimuli) == 1 else 'stimuli'}"
    if set(stimuli["hrc"]) - {NO_HRC}:
        gaps = ", with gaps" if len(stimuli) < scenes * hrcs else ""
        design += f" ({counted(scenes, 'scene')} × {counted(hrcs, 'HRC')}{gaps})"
    viewers = counted(len(cast[["lab", "viewer"]].drop_duplicates()), "viewer")
    if (labs := cast["lab"].nunique()) > 1:
        viewers += f" in {labs} labs"
    sources = [
        f"the {name} from {quoted(part.heading) if part.heading else part.key}"
        for role, name in _ROLES.items()
        for part in reading.parts
        if part.role == role and (role != "score" or reading.layout == "long")
        # Some parts only carry an answer about a label.
        if role not in ("viewer", "score") or part.key.startswith(("column ", "row ", "the row"))
    ]
    form = _LAYOUTS.get(reading.layout or "") or reading.format
    sheet = f"Sheet {quoted(reading.sheet)}" if reading.sheet else "The file"
    return (
        f"{sheet} was read as {form}{', with ' if sources else ''}{', '.join(sources)}: {counted(len(cast), 'vote')} "
        f"by {viewers} on {design}, on a scale from {table.scale.low:g} to {table.scale.high:g}."
    )
