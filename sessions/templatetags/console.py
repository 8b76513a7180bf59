from functools import cache

from django import template
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe

from sessions.services.live.monitoring import StationView
from sessions.services.people import questionnaire

register = template.Library()


@register.simple_tag
def grid_cells(cells: list[str]) -> SafeString:
    """A full room has 1,700, and a template's own loop takes a tenth of a second over them."""
    return mark_safe("".join(map(_cell, cells)))


@cache
def _cell(state: str) -> SafeString:
    return format_html('<td><i class="cell {0}" role="img" aria-label="{0}"></i></td>', state)


@register.filter
def time_left(milliseconds: int) -> str:
    """As static/js/console.js goes on to write it."""
    minutes, seconds = divmod(round(milliseconds / 1000), 60)
    return f"{minutes}:{seconds:02}" if minutes else f"{seconds} s"


@register.filter
def answering(stations: list[StationView]) -> str:
    return _names([view for view in stations if view.seat and view.station.page == questionnaire.PAGE])


@register.filter
def without_consent(stations: list[StationView]) -> str:
    return _names([view for view in stations if view.seat and not view.seat.viewer.consented_at])


def _names(stations: list[StationView]) -> str:
    return ", ".join(str(view.station).lower() for view in stations)
