"""Measures that were computed elsewhere and uploaded as a table."""

from django.contrib.auth.models import User
from django.db import transaction

from analysis.formats import Mapping
from analysis.formats.objective_scores import parse_objective_table
from analysis.models.objective import OutsideMeasure
from analysis.services.rates.given_rates import give
from analysis.services.rates.stimulus_rates import BIT_RATE
from analysis.stats.objective.matching import examples, gaps, measure_columns, one_row_each
from analysis.stats.records import count, listing
from features.errors import InputError
from sessions.models import AuditEntry, Stimulus, Study
from sessions.services.studies import audit
from sessions.services.studies.former_names import present_names

MOST_MEASURES = 100
LONGEST_NAME = 100


@transaction.atomic
def upload_measures(
    *, study: Study, data: bytes, file_name: str, user: User | None = None, mapping: Mapping | None = None
) -> list[str]:
    """Stores each column, in place of an earlier one of its name. Returns what to tell the person, outcome first."""
    read = parse_objective_table(data, file_name, mapping=mapping)
    renamed = {"lab": study.labs.all(), "scene": study.scenes.all(), "hrc": study.hrcs.all()}
    table = read.scores.replace({name: present_names(rows) for name, rows in renamed.items() if name in read.scores})
    names, rate, subjective = measure_columns(table)
    columns = {name: name for name in names} | ({rate: BIT_RATE} if rate else {})
    if not columns:
        raise InputError(f"{file_name}: it has only the viewers' own figures ({listing(subjective)}), and no measure.")
    if len({*columns.values(), *study.outside_measures.values_list("name", flat=True)}) > MOST_MEASURES:
        raise InputError(f"{file_name}: a study can have at most {MOST_MEASURES} uploaded measures.")
    if unfit := [name for name in names if len(name) > LONGEST_NAME or not name.isprintable()]:
        raise InputError(
            f"{file_name}: give the column {unfit[0][:30]!r} a one-line name of {LONGEST_NAME} characters or fewer."
        )
    rows = one_row_each(table, list(study.labs.values_list("name", flat=True)))
    stimuli = list(Stimulus.objects.filter(scene__study=study).values_list("scene__name", "hrc__name"))
    known = rows.index.isin(stimuli)
    if not known.any():
        raise InputError(
            f"{file_name}: none of its rows names a stimulus of this study. "
            f"It has {examples(rows.index)}; the study has {examples(stimuli)}."
        )
    replaced = []
    for column, name in columns.items():
        values = [[scene, hrc, value] for (scene, hrc), value in rows.loc[known, column].dropna().items()]
        defaults = {"file_name": file_name[-255:], "values": values, "warnings": read.doubts}
        if not OutsideMeasure.objects.update_or_create(study=study, name=name, defaults=defaults)[1]:
            replaced.append(name)
    if rate:  # the later rates hold
        give(study=study, series={}, rates=dict.fromkeys(rows.index[known & (rows[rate] > 0)]), user=user)
    remarks = [f"Stored {listing(columns.values())} for {count(int(known.sum()), 'stimulus', 'stimuli')}."]
    if replaced:
        remarks.append(f"The earlier values of {listing(replaced)} were replaced.")
    audit.record(study=study, kind=AuditEntry.Kind.IMPORT, text=f"Uploaded measures. {' '.join(remarks)}", user=user)
    remarks += [*read.about_file, *gaps(rows[known])]
    if warned := dict.fromkeys((scene, hrc) for scene, hrc, _ in read.doubts):
        remarks.append(f"The table's warnings on {examples(warned)} are kept, and stand beside the values.")
    if not known.all():
        strangers = rows.index[~known]
        remarks.append(f"Left out, as not in this study: {count(len(strangers), 'row')} ({examples(strangers)}).")
    if subjective:
        remarks.append(f"Left out as the viewers' own figures, not measures: {listing(subjective)}.")
    return remarks
