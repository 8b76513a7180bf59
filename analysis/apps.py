from typing import Any

from django.apps import AppConfig
from django.conf import settings
from django.db.models.signals import post_save


class AnalysisConfig(AppConfig):
    name = "analysis"
    job_handlers = {
        "clip.measure": "analysis.services.objective.measuring.run_measure",
        "import.apply": "analysis.services.exchange.imports.import_job",
        "import.read": "analysis.services.exchange.imports.read_job",
        "import.watch": "analysis.services.exchange.imports.watch_job",
        "objective.refresh": "analysis.services.objective.stored_objective.run_objective",
        "rates.refresh": "analysis.services.rates.stored_rates.run_rates",
        "results.intervals": "analysis.services.results.stored_pairs.draw_intervals",
        "results.refresh": "analysis.services.results.stored_results.refresh",
    }

    def ready(self) -> None:
        from analysis.services.exchange.api_tokens import revoke_on_new_password
        from sessions.services.people.typed_texts import texts_rewritten
        from sessions.services.people.withdrawal import votes_erased

        # A signal, because Django's own reset page and its changepassword command set passwords too.
        post_save.connect(revoke_on_new_password, settings.AUTH_USER_MODEL)
        texts_rewritten.connect(_follow_rewrite)
        votes_erased.connect(_follow_erasure)


# These two import their work when it is due: it needs pandas and SciPy, and many a command needs neither.
def _follow_rewrite(**news: Any) -> None:
    from analysis.services.quoted_reasons import follow_rewrite

    follow_rewrite(**news)


def _follow_erasure(**news: Any) -> None:
    from analysis.services.results.frozen.cast_votes import follow_erasure

    follow_erasure(**news)
