"""A frozen result's figures, tables and settings, as data. They hold no single vote."""

import json
import zlib
from dataclasses import asdict, fields
from typing import Any, Self

from django.conf import settings
from pydantic import BaseModel

from analysis.figures.packing import packed, unpacked
from analysis.formats.study_settings import QuestionSettings, StudySettings
from analysis.report.document import Block, Cell, Column, Figure, Table
from analysis.report.standalone import Report, report_sections
from analysis.services.objective.stored_objective import MeasureTable
from analysis.services.rates.stored_rates import Curves
from analysis.services.results.questions import rules_for, score_scale
from analysis.services.results.scaling import scaling_of
from analysis.stats import Analysis
from sessions.models import Study


class Materials(BaseModel):
    """Stored, so a field may be added but never changed."""

    version: str
    simulated: bool
    pilot: bool
    settings: dict[str, Any]  # a `StudySettings`, but for the viewers
    figures: list[tuple[str, str]]  # each one's title and packed chart
    tables: list[dict[str, Any]]
    rates: str = ""  # CSV, where the result has curves
    measures: str = ""  # likewise, where it sets measures against the scores

    @classmethod
    def unpack(cls, stored: bytes | memoryview) -> Self:
        return cls.model_validate_json(zlib.decompress(stored))

    def pack(self) -> bytes:
        return zlib.compress(self.model_dump_json().encode())

    def blocks(self) -> list[Block]:
        return [*(Figure(title, unpacked(chart)) for title, chart in self.figures), *map(_table, self.tables)]


def materials_of(
    report: Report,
    study: Study,
    question: int,
    analysis: Analysis,
    curves: Curves | None,
    measures: MeasureTable | None,
) -> Materials:
    """`measures` is given where the report sets them against the scores."""
    blocks = [block for section in report_sections(report) for block in section.blocks]
    used, result = analysis.settings, curves and curves.result
    first = QuestionSettings(name=study.question_names[0], scale=score_scale(study, 0), rules=rules_for(study, 0))
    own = StudySettings(
        screening=used.screening,
        model=used.model,
        references=used.references,
        question=QuestionSettings(name=used.question, scale=used.scale, rules=used.rules),
        first_question=first if question and first.scale else None,
        scaling=scaling_of(study) if study.compares else None,
        anchor=result.settings.anchor if result else None,
        predictors=measures.predictors if measures else [],
        **{"draws": settings.VQWEB_PAIR_DRAWS} if study.compares else {},
    )
    return Materials(
        version=report.version,
        simulated=report.is_simulated,
        pilot=report.pilot,
        settings=own.model_dump(mode="json", exclude={"viewers"}),
        figures=[(block.title, packed(block.chart)) for block in blocks if isinstance(block, Figure)],
        tables=[_as_json(block) for block in blocks if isinstance(block, Table)],
        rates=curves.table if curves and result else "",
        measures=measures.csv() if measures else "",
    )


def _as_json(table: Table) -> dict[str, Any]:
    return json.loads(json.dumps(asdict(table), default=lambda number: number.item()))  # NumPy's


def _table(stored: dict[str, Any]) -> Table:
    def made(kind: Any, values: dict[str, Any]) -> Any:
        return kind(**{field.name: values[field.name] for field in fields(kind) if field.name in values})

    cells = {
        part: [[made(Cell, cell) if isinstance(cell, dict) else cell for cell in row] for row in stored[part]]
        for part in ("rows", "footer")
    }
    return made(Table, stored | cells | {"columns": [made(Column, column) for column in stored["columns"]]})
