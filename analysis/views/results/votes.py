"""The votes behind one score."""

from django.http import Http404, HttpRequest, HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_safe

from analysis.report.stimulus import CastVote, stimulus_section
from analysis.report.words import named
from analysis.views.results.page import ResultPage, section_html
from sessions import access
from sessions.models import Hrc, Scene, Trial, Vote
from sessions.services.votes.counting import counted_votes


@require_safe
def stimulus_votes(request: HttpRequest, study_id: int) -> HttpResponse:
    study = access.coordinated_study_for(request.user, study_id)
    scene = next((scene for scene in study.scenes.all() if scene.name == request.GET.get("scene")), None)
    hrc = next((hrc for hrc in study.hrcs.all() if hrc.name == request.GET.get("hrc")), None)
    if not scene or not hrc:
        raise Http404
    page = ResultPage(request, study, "scores", "viewers")
    section = page.analysis and stimulus_section(page.analysis, scene.name, hrc.name, _cast_votes(scene, hrc))
    has_clip = hrc.stimuli.filter(scene=scene, clip__isnull=False).exists()
    return page.render(
        "votes",
        f"Votes on {named('scene', scene.name)} through {named('HRC', hrc.name)}",
        section=section and section_html(section),
        scores_url=page.topic_url("scores"),
        clip_url=has_clip and reverse("stimulus", args=[study.pk, scene.pk, hrc.pk]),
    )


def _cast_votes(scene: Scene, hrc: Hrc) -> list[CastVote]:
    """Imported votes, and of the others the one that counts for each viewer and trial."""
    votes = Vote.objects.filter(scene=scene, hrc=hrc).exclude(kind__in=Trial.WARM_UPS)
    counting = {vote.pk for vote in counted_votes(votes.only("viewer", "trial")).values()}
    shown = ("viewer__lab__name", "viewer__code", "kind", "score", "tape_name", "position", "seat", "source")
    rows = votes.values_list("pk", "trial", *shown)
    return [CastVote._make(row[2:]) for row in rows if row[1] is None or row[0] in counting]
