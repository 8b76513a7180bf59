"""Access for tablets and displays. Each has an address of its own, /d/ID/, and a cookie that is sent only there."""

import hmac
from collections.abc import Callable, Iterable
from datetime import timedelta
from functools import wraps
from typing import Any, TypeVar

from django.contrib.auth.decorators import login_not_required
from django.db import InterfaceError, InternalError, OperationalError
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import redirect
from django.views.decorators.csrf import csrf_exempt
from pydantic import BaseModel, ValidationError

from features.errors import InputError
from sessions.models import Device
from sessions.services.rooms import storage_trouble
from sessions.services.rooms.pairing import hash_token
from sessions.services.votes.tablet_votes import NotYourSeat

COOKIE = "vqweb_device"
_ADMITTED = Device.objects.filter(revoked_at=None).select_related("station")

View = Callable[..., HttpResponseBase]
Body = TypeVar("Body", bound=BaseModel)


def admitted_devices(ids: Iterable[int]) -> dict[int, Device]:
    return {device.pk: device for device in _ADMITTED.filter(pk__in=ids)}


def device_for(request: HttpRequest, device_id: int) -> Device:
    device = admitted_devices([device_id]).get(device_id)
    if device is None or not hmac.compare_digest(device.token_hash, hash_token(request.COOKIES.get(COOKIE, ""))):
        raise Http404("This device is not paired.")
    return device


def send_to_device(request: HttpRequest, device: Device, token: str) -> HttpResponse:
    """A redirect to the device's own address, with its secret."""
    response = redirect("device", device.pk)
    life, path = timedelta(days=365), response["Location"]
    response.set_cookie(COOKIE, token, life, path=path, httponly=True, samesite="Lax", secure=request.is_secure())
    return response


def device_page(view: View) -> View:
    """Turns `view(request, device, ...)` into a view for a route under `d/<int:device_id>/`."""

    @login_not_required
    @wraps(view)
    def checked(request: HttpRequest, device_id: int, **arguments: Any) -> HttpResponseBase:
        response = view(request, device_for(request, device_id), **arguments)
        response.setdefault("Cache-Control", "no-store")
        return response

    return checked


def device_api(view: View) -> View:
    """As `device_page`, for JSON. Errors come back as `{"error": text}`."""
    page = device_page(view)

    @csrf_exempt
    @wraps(page)
    def answered(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
        # This stands in for a CSRF token: no other site's page can send this type without our consent.
        if request.method == "POST" and request.content_type != "application/json":
            return JsonResponse({"error": "Send application/json."}, status=415)
        try:
            return page(request, **arguments)
        except Http404 as error:
            return JsonResponse({"error": str(error)}, status=404)
        except InputError as error:
            return JsonResponse({"error": str(error)}, status=403 if isinstance(error, NotYourSeat) else 400)
        except (OperationalError, InterfaceError, InternalError) as error:
            storage_trouble.note_failure(error)
            return JsonResponse({"error": "The database cannot be used just now. Send this again."}, status=503)

    return answered


def read_body(request: HttpRequest, shape: type[Body]) -> Body:
    try:
        return shape.model_validate_json(request.body)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(part) for part in first["loc"]) or "body"
        raise InputError(f"{place}: {first['msg']}.") from None
