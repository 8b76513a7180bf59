"""Rate and quality: the curves and BD-rates that a worker stored."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods, require_safe
from django_htmx.http import trigger_client_event

from analysis.report.rates import TITLE, rate_answer, rate_section
from analysis.services.rates.given_rates import choose_anchor
from analysis.services.rates.stored_rates import Standing, StudyRates, rate_standing
from analysis.stats.records import count
from analysis.views.results.page import ResultPage, blocks_html, chosen_question, kept_choices
from features.errors import InputError
from sessions import access
from sessions.models import Study
from sessions.services.studies.uses import Uses


def _standing(request: HttpRequest, study: Study, *, retry: bool = False) -> Standing:
    all_viewers = request.GET.get("viewers") == "all"
    return rate_standing(StudyRates(study), chosen_question(request, study), all_viewers=all_viewers, retry=retry)


def _freshness(request: HttpRequest, study: Study, standing: Standing) -> dict[str, Any]:
    """For results/rate_freshness.html."""
    found, choices = standing.freshness, kept_choices(request, study)
    return {"study": study, "rate_freshness": found, "rate_stamp": found.fingerprint, "status_query": choices[1:]}


@require_http_methods(["GET", "HEAD", "POST"])
def curves(request: HttpRequest, study_id: int) -> HttpResponse:
    study = access.coordinated_study_for(request.user, study_id)
    if request.method == "POST":
        try:
            if "anchor" in request.POST:
                choose_anchor(study=study, series=request.POST["anchor"], user=access.signed_in(request))
            _standing(request, study, retry=True)
        except InputError as error:
            messages.error(request, str(error))
        return redirect(request.path + kept_choices(request, study))
    page = ResultPage(request, study)
    if not (page.has_votes and page.uses.curves):
        return page.render("rates", TITLE)
    standing = _standing(request, study)
    found, context = standing.curves, _freshness(request, study, standing)
    if found and found.result:
        warnings = found.warnings + found.notes
        section = rate_section(
            found.result,
            found.source,
            page.links().votes,
            warnings,
            nominal=found.nominal,
            about_measures=found.about_measures,
        )
        context |= {"answer": page.uses.worded(section.answer), "blocks": blocks_html(section.blocks, page.uses)}
    elif found:
        context["lacks"] = [*map(page.uses.worded, [found.reason, *found.warnings])]
    return page.render("rates", TITLE, curves=found, **context)


@require_safe
def status(request: HttpRequest, study_id: int) -> HttpResponse:
    """Tells a page that shows the curves `shown`, in the state `state`, if either has changed."""
    study = access.coordinated_study_for(request.user, study_id)
    standing = _standing(request, study) if Uses(study).curves else None
    if standing is None or standing.freshness.fingerprint != request.GET.get("shown", ""):
        return trigger_client_event(HttpResponse(status=204), "result-stored")
    if standing.freshness.state == request.GET.get("state"):
        return HttpResponse(status=204)
    return render(request, "results/rate_freshness.html", _freshness(request, study, standing))


@require_safe
def finding(request: HttpRequest, study_id: int) -> HttpResponse:
    """The answer, for a summary that shows the result `shown`. It waits for curves of the same votes."""
    study = access.coordinated_study_for(request.user, study_id)
    if not (uses := Uses(study)).curves:
        return HttpResponse()
    standing = _standing(request, study)
    found, freshness = standing.curves, standing.freshness
    if freshness.error:
        sentence = "The BD-rates could not be worked out."
    elif found and freshness.fingerprint.startswith(f"{request.GET.get('shown')}."):
        sentence = rate_answer(found.result, nominal=found.nominal) if found.result else found.reason
        if found.result and (warnings := len(found.warnings) + len(found.result.warnings)):
            sentence += f" It comes with {count(warnings, 'warning')}."
    else:
        return HttpResponse(status=204)
    return render(request, "results/rate_finding.html", {"sentence": uses.worded(sentence)})
