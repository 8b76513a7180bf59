"""The pages of tablets and displays."""

from datetime import timedelta

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods, require_safe

from features.errors import InputError
from sessions.api.device_access import COOKIE, device_for
from sessions.services.rooms import pairing


@login_not_required
@require_http_methods(["GET", "HEAD", "POST"])
def pair(request: HttpRequest) -> HttpResponse:
    """A QR code opens this with its code. Pairing still takes a tap, so that a link preview cannot use the code up."""
    code = request.POST.get("code") or request.GET.get("code")
    if not code:
        return render(request, "devices/pair.html")
    address = request.META.get("REMOTE_ADDR", "")
    # The CSRF cookie came with the form, so it is the one secret that the browser holds before it is paired.
    browser_secret = request.COOKIES.get(settings.CSRF_COOKIE_NAME)
    try:
        if request.method != "POST":
            station = pairing.station_with_code(code=code, address=address)
            return render(request, "devices/pair.html", {"station": station})
        device, token = pairing.pair_browser(code=code, address=address, browser_secret=browser_secret)
    except InputError as error:
        status = 429 if isinstance(error, pairing.TooManyWrongCodes) else 400
        return render(request, "devices/pair.html", {"error": error}, status=status)
    response = redirect("device", device.pk)
    response.set_cookie(
        COOKIE,
        token,
        max_age=timedelta(days=365),
        path=response["Location"],
        httponly=True,
        samesite="Lax",
        secure=request.is_secure(),
    )
    return response


@login_not_required
@require_safe
def device(request: HttpRequest, device_id: int) -> HttpResponse:
    try:
        paired = device_for(request, device_id)
    except Http404:
        return render(request, "devices/pair.html", {"error": "This device is no longer paired."}, status=404)
    template = "devices/display.html" if paired.station.is_display else "devices/tablet.html"
    response = render(request, template, {"device": paired, "study": paired.station.room.lab.study})
    response["Cache-Control"] = "no-store"
    return response
