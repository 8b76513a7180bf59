from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from sessions import access


def roster(request: HttpRequest, lab_id: int) -> HttpResponse:
    return render(request, "people/roster.html", {"lab": access.lab_for(request.user, lab_id)})
