"""Who may see what. One function per object decides, and outsiders get 404."""

from typing import cast

from django.contrib.auth.models import AnonymousUser, User
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from sessions.models import AuditEntry, Lab, Room, Session, Study, Viewer

Someone = User | AnonymousUser


def signed_in(request: HttpRequest) -> User:
    """The middleware has already turned everyone else away; this only tells the type checker."""
    return cast(User, request.user)


def may_create_studies(user: Someone) -> bool:
    return user.is_staff


def coordinated_studies(user: Someone) -> QuerySet[Study]:
    return Study.objects.filter(coordinators=user.pk) if user.is_authenticated else Study.objects.none()


def may_link_experiments(user: Someone) -> bool:
    return may_create_studies(user) or coordinated_studies(user).exists()


def visible_labs(user: Someone, study: Study | None = None) -> QuerySet[Lab]:
    """An operator's own labs, and all labs of a coordinator's studies."""
    labs = Lab.objects.filter(_is_visible(user))
    return labs if study is None else labs.filter(study=study)


def _is_visible(user: Someone, way_to_lab: str = "") -> Q:
    if not user.is_authenticated:
        return Q(pk__in=[])
    operated = Lab.operators.through.objects.filter(user=user.pk).values("lab")
    coordinated = Study.coordinators.through.objects.filter(user=user.pk).values("study")
    return Q((f"{way_to_lab}pk__in", operated)) | Q((f"{way_to_lab}study__in", coordinated))


def visible_studies(user: Someone) -> QuerySet[Study]:
    coordinated = coordinated_studies(user).values("pk")
    return Study.objects.filter(Q(pk__in=coordinated) | Q(pk__in=visible_labs(user).values("study")))


def is_coordinator(user: Someone, study: Study) -> bool:
    return coordinated_studies(user).filter(pk=study.pk).exists()


def operated_labs(user: Someone) -> QuerySet[Lab]:
    """Those where the user is an operator. A study's only lab is its coordinators' own until it is given one.

    It does not come back to them when that operator leaves, as the names that the operator took down would come too.
    """
    if not user.is_authenticated:
        return Lab.objects.none()
    operators = Lab.operators.through.objects
    of_this_lab = Q(lab=OuterRef("pk")) | Q(lab=OuterRef("pilot_of"))
    had_operator = AuditEntry.objects.filter(of_this_lab, kind=AuditEntry.Kind.ACCESS)
    own = Q(
        ~Exists(Lab.objects.filter(study=OuterRef("study")).exclude(pk=OuterRef("pk"))),
        ~Exists(operators.filter(lab=OuterRef("pk"))),
        ~Exists(had_operator),
        study__in=coordinated_studies(user).values("pk"),
    )
    return Lab.objects.filter(Q(pk__in=operators.filter(user=user.pk).values("lab")) | own)


def may_see_names(user: Someone, lab: Lab) -> bool:
    """Names stay in their lab: a coordinator who does not operate it sees codes."""
    return operated_labs(user).filter(pk=lab.pk).exists()


def works_in_every_lab(user: Someone, study: Study) -> bool:
    """Only such a user may take away what the labs share."""
    return not study.labs.exclude(pk__in=visible_labs(user, study).values("pk")).exists()


def study_for(user: Someone, study_id: int) -> Study:
    """For coordinators and operators alike. Narrow what is shown with `visible_labs`."""
    study = get_object_or_404(visible_studies(user), pk=study_id)
    study.refuse_if_closed()
    return study


def coordinated_study_for(user: Someone, study_id: int) -> Study:
    study = get_object_or_404(coordinated_studies(user), pk=study_id)
    study.refuse_if_closed()
    return study


def lab_for(user: Someone, lab_id: int) -> Lab:
    lab = get_object_or_404(visible_labs(user).select_related("study"), pk=lab_id)
    lab.study.refuse_if_closed()
    return lab


def room_for(user: Someone, room_id: int) -> Room:
    return get_object_or_404(Room.objects.select_related("lab__study"), _is_visible(user, "lab__"), pk=room_id)


def viewer_for(user: Someone, viewer_id: int) -> Viewer:
    return get_object_or_404(Viewer.objects.select_related("lab__study"), _is_visible(user, "lab__"), pk=viewer_id)


def session_for(user: Someone, session_id: int) -> Session:
    sessions = Session.objects.select_related("lab__study", "room", "tape", "last_showing")
    return get_object_or_404(sessions, _is_visible(user, "lab__"), pk=session_id)
