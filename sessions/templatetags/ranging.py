from django import template

from sessions.ranging import levels
from sessions.services.ranging.autoranging import too_few_steps

register = template.Library()
register.filter("level", levels.number)
register.filter("decibels", levels.decibels)
register.filter("exact", levels.exact)
register.filter("too_few_steps", too_few_steps)
