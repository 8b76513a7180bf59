from django import template

from sessions.ranging import levels

register = template.Library()
register.filter("level", levels.number)
register.filter("decibels", levels.decibels)
register.filter("exact", levels.exact)
