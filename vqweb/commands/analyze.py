"""`vqweb analyze`: results from a file of votes, with no database."""

import argparse
import json
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.formats import VoteTable, read_votes
from analysis.formats.arguments import add_mapping_arguments, mapping_from
from analysis.report.document import Note, Section
from analysis.report.standalone import Report, render_report
from analysis.report.text import as_text, paragraph
from analysis.report.topics import TOPICS
from analysis.stats import KEYS, SCORE_MODELS, SCREENING_RULES, Analysis, ScoreScale, analyze
from analysis.stats.records import listing, natural_key
from features.errors import InputError
from sessions.methods import get_method
from vqweb import __version__


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="votes as CSV, a workbook, sureal or suJSON")
    add("--screening", default="none", metavar="RULE", help=f"{', '.join(SCREENING_RULES)} (default: none)")
    add("--model", default="mos", help=f"{', '.join(SCORE_MODELS)} (default: mos)")
    add(
        "--reference",
        action="append",
        default=[],
        metavar="HRC",
        help="the hidden reference, for DMOS; may be repeated",
    )
    add("--only", metavar="KEY,KEY", help=f"compute only these: {', '.join(KEYS)}")
    add("--json", action="store_true", help="print one JSON document")
    add("--report", type=Path, metavar="OUT.html", help="write a self-contained report")
    add_mapping_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    keys = _keys(arguments.only)
    if arguments.report and arguments.report.exists() and arguments.file.exists():
        if arguments.report.samefile(arguments.file):
            raise InputError(f"{arguments.report}: the report would overwrite the votes. Choose another name.")
    table = read_votes(arguments.file, mapping=mapping_from(arguments))
    _check_references(arguments.file, table, arguments.reference)
    run_analysis = partial(
        analyze,
        table.votes,
        viewers=_marked_out(table) if arguments.screening == "plan" else None,
        screening=arguments.screening,
        model=arguments.model,
        reference=arguments.reference,
        scale=_scale(table),
    )
    topics = [topic for topic in TOPICS.values() if set(topic.keys) & set(keys)]
    needed = keys if arguments.json else ["summary", *keys, *(key for topic in topics for key in topic.needs)]
    analysis = run_analysis(only=KEYS if arguments.report else needed)
    warnings = _reading_warnings(table, arguments.reference)
    if arguments.report:
        screened = any(not verdict.accepted for verdict in analysis.viewers or [])
        everyone = run_analysis(all_viewers=True) if screened else analysis
        _write_report(arguments, table, analysis, everyone, warnings)
    if arguments.json:
        print(json.dumps(_document(analysis, keys, warnings), allow_nan=False))
        return
    sections = [topic.section(analysis) for topic in topics]
    if arguments.report and not arguments.only:
        sections = [replace(section, blocks=[]) for section in sections]
    print("\n\n".join([*map(paragraph, [*warnings, analysis.settings.formula]), *map(as_text, sections)]))
    if arguments.report:
        print(f"\nThe report is in {arguments.report}")


def _keys(only: str | None) -> list[str]:
    keys = list(KEYS) if only is None else [key.strip() for key in only.split(",")]
    return [key for key in keys if key not in ("warnings", "settings")]  # these always come


def _check_references(path: Path, table: VoteTable, references: list[str]) -> None:
    hrcs = sorted(set(table.votes.loc[table.votes["kind"] == "test", "hrc"]), key=natural_key)
    for name in references:
        if name not in hrcs:
            raise InputError(
                f'{path}: no test vote has the HRC "{name}" that --reference names. It has {listing(hrcs, 30)}.'
            )


def _scale(table: VoteTable) -> ScoreScale:
    if table.method:
        return ScoreScale.of_method(get_method(table.method))
    scale, scores = table.scale, table.votes["score"].to_numpy(dtype=float)
    return ScoreScale.of_range(scale.low, scale.high, higher_is_better=scale.higher_is_better, scores=scores)


def _marked_out(table: VoteTable) -> pd.DataFrame:
    rows = [(lab, viewer, False, "the file marks this viewer QUALIFY 0.") for lab, viewer in table.disqualified]
    return pd.DataFrame(rows, columns=["lab", "viewer", "override", "override_reason"])


def _reading_warnings(table: VoteTable, references: list[str]) -> list[str]:
    warnings = ["These votes are simulated. No person cast them."] if table.simulated else []
    if table.method and get_method(table.method).hidden_reference and not references:
        warnings.append("This method has a hidden reference. Name its HRC with --reference to get DMOS.")
    return warnings + table.warnings


def _document(analysis: Analysis, keys: list[str], warnings: list[str]) -> dict[str, Any]:
    document = analysis.model_dump(mode="json", include={"settings", *keys})
    document["unavailable"] = {key: reason for key, reason in analysis.unavailable.items() if key in keys}
    return document | {"warnings": warnings + analysis.warnings}


def _write_report(
    arguments: argparse.Namespace, table: VoteTable, qualified: Analysis, everyone: Analysis, warnings: list[str]
) -> None:
    source = Section(
        "Source",
        f"The votes come from the file {arguments.file.name}. It holds no record of viewing conditions, of exceptions "
        "to the procedure or of playback faults, so this report cannot speak to them.",
        [Note(warning, tone="warn") for warning in warnings],
    )
    report = Report(
        title=arguments.file.stem,
        qualified=qualified,
        everyone=everyone,
        version=__version__,
        made_at=datetime.now(UTC),
        method_name=get_method(table.method).name if table.method else "",
        simulated=table.simulated,
        conduct=[source],
    )
    try:
        arguments.report.write_text(render_report(report), "utf-8")
    except OSError as error:
        raise InputError(f"{arguments.report}: the report cannot be written ({error.strerror}).") from None
