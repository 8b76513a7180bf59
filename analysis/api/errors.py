from typing import Any

from django.http import Http404
from rest_framework import exceptions, views
from rest_framework.response import Response

from features.errors import InputError


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    """Every refusal is {"detail": a sentence}."""
    if isinstance(error, InputError):
        error = exceptions.ParseError(str(error))
    elif isinstance(error, Http404):
        error = exceptions.NotFound("There is no such thing, or it is not yours to see.")
    elif isinstance(error, exceptions.ValidationError) and isinstance(error.detail, dict):
        error = exceptions.ParseError(" ".join(f"{name}: {causes[0]}" for name, causes in error.detail.items()))
    return views.exception_handler(error, context)
