"""Rate and quality in a study's report."""

from analysis.report.document import Section
from analysis.report.rates import rate_section
from analysis.services.rates.stored_rates import Curves


def curve_sections(curves: Curves | None, sha256: str) -> list[Section]:
    """`sha256` is of the votes in the rest of the report."""
    if curves is None or curves.result is None:
        return []
    later = ["Votes came in while this report was made, and only this section counts them."] * (curves.sha256 != sha256)
    return [
        rate_section(
            curves.result,
            curves.source,
            warnings=later + curves.warnings,
            nominal=curves.nominal,
            about_measures=curves.about_measures,
        )
    ]
