"""Behind the HTTPS proxy every request comes from the proxy, and one person's wrong guesses would stop everybody."""

from contextlib import suppress
from ipaddress import IPv6Address, ip_address, ip_network

from django.http import HttpRequest, HttpResponse

from vqweb.http.content_security import View


def client_address(get_response: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        # Only the last entry is the proxy's own word. The client can write those before it.
        last = request.headers.get("X-Forwarded-For", "").rpartition(",")[2].strip()
        with suppress(ValueError):
            address = ip_address(last)
            if isinstance(address, IPv6Address):
                # One subscriber has a whole /64 to choose from.
                address = address.ipv4_mapped or ip_network((address.packed, 64), strict=False).network_address
            request.META["REMOTE_ADDR"] = str(address)
        return get_response(request)

    return middleware
