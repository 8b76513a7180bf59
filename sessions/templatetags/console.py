from functools import cache

from django import template
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe

register = template.Library()


@register.simple_tag
def grid_cells(cells: list[str]) -> SafeString:
    """A full room has 1,700, and a template's own loop takes a tenth of a second over them."""
    return mark_safe("".join(map(_cell, cells)))


@cache
def _cell(state: str) -> SafeString:
    return format_html('<td><i class="cell {0}" role="img" aria-label="{0}"></i></td>', state)
