from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from sessions import access


def today(request: HttpRequest, lab_id: int) -> HttpResponse:
    return render(request, "schedule/today.html", {"lab": access.lab_for(request.user, lab_id)})
