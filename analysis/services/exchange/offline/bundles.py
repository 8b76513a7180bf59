"""What an offline lab returns: its viewers by code, its sessions and its votes."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Q

from analysis.models.exchange import Import
from analysis.services.exchange.offline import archive
from analysis.services.exchange.offline.rows import Document, Merge, reporting_faults, to_json, update_rows
from analysis.services.exchange.offline.tables import LAB, RESULTS, SESSIONS, STUDY, VIEWERS, VOTES
from features.errors import InputError
from sessions import access
from sessions.models import Lab, Seat, Session, Study, Viewer, Vote
from sessions.models.people import VisionTest
from sessions.spreadsheets.reading import counted


def write_bundle(*, lab: Lab) -> Iterator[bytes]:
    """It always holds everything so far, so that a bundle lost in the post costs nothing."""
    if lab.study.is_imported:
        raise InputError("An imported study runs no sessions. Download its votes instead.")
    return archive.stream(Import.Kind.BUNDLE, archive.snapshot(lab), {})


@contextmanager
def read(upload: Import) -> Iterator[Document]:
    with archive.opened(upload) as (_, document):
        yield document


def preview(upload: Import) -> dict[str, Any]:
    """A trial run, so that the preview cannot differ from the import."""
    with read(upload) as document, transaction.atomic():
        lab, merge, notes = _merge(upload, document)
        transaction.set_rollback(True)
    figures = [(f"New {table.name}", len(merge.added[table.name])) for table in (VIEWERS, SESSIONS, VOTES)]
    return {
        "summary": f"Results of lab {lab} for “{lab.study}”, written {_made_at(document):%d %b %Y, %H:%M} UTC."
        + ("" if merge.before or any(merge.added.values()) else " Nothing in it is new."),
        "figures": [*figures, ("Viewers updated", len(merge.before.get(VIEWERS.name, {})))],
        "notes": notes,
    }


def apply(upload: Import, document: Document) -> str:
    lab, merge, _ = _merge(upload, document)
    upload.study, upload.lab, upload.made_at = lab.study, lab, _made_at(document)
    upload.added_votes = len(merge.added[VOTES.name])
    upload.journal = json.loads(json.dumps({"added": merge.added, "before": merge.before}, default=to_json))
    viewers, sessions = (len(merge.added[table.name]) for table in (VIEWERS, SESSIONS))
    return (
        f"Imported a results bundle of lab {lab}: {counted(viewers, 'new viewer')}, {counted(sessions, 'session')} "
        f"and {counted(upload.added_votes, 'vote')}"
    )


def undo(upload: Import, study: Study) -> None:
    added, before = upload.journal["added"], upload.journal["before"]
    # Rows that were there before may point at new ones, and a new viewer may hold the seat that an old one gets back.
    Viewer.objects.filter(pk__in=added[VIEWERS.name]).update(seat=None)
    for table in RESULTS:
        names = {column.attname for column in table.fields}  # an older version's journal may name others
        earlier = before.get(table.name, {}).items()
        update_rows(table, [(int(pk), {name: row[name] for name in names & row.keys()}) for pk, row in earlier])
    for table in reversed(RESULTS):
        ids = added.get(table.name, [])
        for start in range(0, len(ids), 500):
            table.model._default_manager.filter(pk__in=ids[start : start + 500]).delete()


def _made_at(document: Document) -> datetime:
    return datetime.fromisoformat(document["made_at"])


def _merge(upload: Import, document: Document) -> tuple[Lab, Merge, list[str]]:
    with reporting_faults(upload.name):
        merge = Merge(document)
        lab = _find_lab(upload, merge)
        merge.match_design(lab.study)
        notes = []
        bundles = lab.study.imports.filter(lab=lab, state=Import.State.DONE)
        outdated = bundles.filter(made_at__gt=_made_at(document)).exists()
        if outdated:
            notes.append("A later bundle of this lab was imported before. This one changes nothing that it brought.")
        if merge.presentation != lab.study.presentation:
            notes.append("The lab's timing or wording differs from this study's.")
        erased = {str(uid) for uid in lab.viewers.exclude(votes_erased_at=None).values_list("uid", flat=True)}
        merge.drop_rows_of({row["id"] for row in merge.tables[VIEWERS.name] if row["uid"] in erased})
        for table in RESULTS:
            if table is VIEWERS:
                notes += _make_room(merge, lab, outdated=outdated)
            merge.merge(
                table, lab, update=table.changes and not outdated, **{"batch": upload.uid} if table is VOTES else {}
            )
        notes += _follow_erasures(merge, lab)
        check_rows(Lab.objects.get(pk=lab.pk), merge)
    return lab, merge, notes


def _find_lab(upload: Import, merge: Merge) -> Lab:
    theirs, name = merge.only(STUDY), merge.only(LAB)["name"]
    study = access.coordinated_studies(upload.user).filter(uid=theirs["uid"]).first() if upload.user else None
    if study is None or (upload.study and upload.study != study):
        whose = f"not “{upload.study}”" if upload.study else "which is not one that you coordinate here"
        raise InputError(f"{upload.name} comes from another study and design: “{theirs['name']}”, {whose}.")
    if (lab := study.labs.filter(name=name).first()) is None:
        raise InputError(f"{upload.name} comes from lab “{name}”, and this study has no such lab.")
    return lab


def _make_room(merge: Merge, lab: Lab, *, outdated: bool) -> list[str]:
    """A viewer whom the lab has removed may have left their code or seat to another."""
    arriving = [values for _, values, _ in merge.pairs(VIEWERS, lab)]
    absent = lab.viewers.exclude(uid__in=[values["uid"] for values in arriving])
    for values in (values for values in arriving if "code" in values):
        clash = Q(code=values["code"])
        if values["subteam_id"] and values["seat"] and not values["withdrawn_at"]:
            clash |= Q(subteam=values["subteam_id"], seat=values["seat"], withdrawn_at=None)
        for viewer in absent.filter(clash):
            if outdated or viewer.name or viewer.votes.exists():
                raise InputError(
                    f"Viewer {viewer.code} here is not the bundle's viewer {values['code']}, but has the same code or "
                    f"seat. Lab {lab} seems to have enrolled viewers in two places."
                )
            viewer.delete()
    count = 0 if outdated else absent.count()
    return [f"The bundle lacks {counted(count, 'viewer')} of this lab. Nothing of theirs was changed."] if count else []


def _follow_erasures(merge: Merge, lab: Lab) -> list[str]:
    """A viewer who had their votes erased at the lab meant everywhere. No undoing brings them back."""
    erased = lab.viewers.exclude(votes_erased_at=None)
    votes = Vote.objects.filter(viewer__in=erased).delete()[1].get(Vote._meta.label, 0)
    Seat.objects.filter(viewer__in=erased).delete()
    VisionTest.objects.filter(viewer__in=erased).delete()
    ids = list(erased.values_list("pk", flat=True))
    for pk in ids:
        merge.before.get(VIEWERS.name, {}).pop(pk, None)
    for earlier in lab.study.imports.filter(lab=lab, kind=Import.Kind.BUNDLE, state=Import.State.DONE) if ids else ():
        for pk in ids:
            earlier.journal["before"].get(VIEWERS.name, {}).pop(str(pk), None)
        earlier.save(update_fields=["journal"])
    return [f"Viewers asked the lab to erase {counted(votes, 'vote')}. They go here too, for good."] if votes else []


def check_rows(lab: Lab, merge: Merge) -> None:
    """What the pages would have refused, a file must not bring in."""
    _ = lab.zone
    for subteam in lab.subteams.all():
        subteam.ordered_tapes()
    if lab.sessions.filter(pk__in=merge.ids[Session].values(), state__in=Session.LIVE).exists():
        raise ValueError("a session in it is still open")
    method, added = lab.study.method, set(merge.added[VOTES.name])
    for vote in Vote.objects.filter(viewer__lab=lab, pk__gte=min(added, default=0)).select_related("trial"):
        if vote.pk not in added:
            continue
        trial = vote.trial
        if trial is None or (vote.kind, vote.scene_id, vote.hrc_id) != (trial.kind, trial.scene_id, trial.hrc_id):
            raise ValueError(f"vote {vote.uid} does not fit its trial")
        score = None if vote.marks is None else method.score(vote.marks, reference_first=trial.reference_first)
        if vote.score != score:
            raise ValueError(f"the score of vote {vote.uid} does not follow from its marks")
