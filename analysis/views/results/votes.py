"""The votes behind one score."""

from django.http import Http404, HttpRequest, HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_safe

from analysis.report.stimulus import CastVote, stimulus_section
from analysis.report.words import named
from analysis.views.results.page import ResultPage, section_html
from sessions import access
from sessions.models import Trial
from sessions.services.counting import counted_votes


@require_safe
def stimulus_votes(request: HttpRequest, study_id: int) -> HttpResponse:
    study = access.coordinated_study_for(request.user, study_id)
    scene = next((scene for scene in study.scenes.all() if scene.name == request.GET.get("scene")), None)
    hrc = next((hrc for hrc in study.hrcs.all() if hrc.name == request.GET.get("hrc")), None)
    if not scene or not hrc:
        raise Http404
    page = ResultPage(request, study, "scores", "viewers")
    stored = study.votes.filter(scene=scene, hrc=hrc).exclude(kind__in=Trial.WARM_UPS).select_related("viewer__lab")
    votes = [
        CastVote(
            vote.viewer.lab.name,
            vote.viewer.code,
            vote.kind,
            vote.score,
            vote.tape_name,
            vote.position,
            vote.seat,
            vote.source,
        )
        for vote in [*counted_votes(stored).values(), *stored.filter(trial=None)]
    ]
    section = page.analysis and stimulus_section(page.analysis, scene.name, hrc.name, votes)
    has_clip = hrc.stimuli.filter(scene=scene, clip__isnull=False).exists()
    return page.render(
        "votes",
        f"Votes on {named('scene', scene.name)} through {named('HRC', hrc.name)}",
        section=section and section_html(section),
        scores_url=page.topic_url("scores"),
        clip_url=has_clip and reverse("stimulus", args=[study.pk, scene.pk, hrc.pk]),
    )
