"""Refusals that hold for every view, and words for those that a view has left without."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin

from features.errors import InputError

_ONLY_FOR_FORMS = (
    "This address only takes a form. If you had to sign in after pressing a button, nothing was changed: "
    "open that page and press it again."
)


class Refusals(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Any, arguments: Any, named: dict[str, Any]) -> None:
        # No row has such an id, and SQLite cannot even be asked for it.
        if any(isinstance(value, int) and value >= 2**63 for value in named.values()):
            raise Http404

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return render(request, "400.html", {"cause": error}, status=400) if isinstance(error, InputError) else None

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        if response.status_code == 405 and request.method == "GET" and response.get("Allow") == "POST":
            response.content = render(request, "400.html", {"cause": _ONLY_FOR_FORMS}).content
        return response
