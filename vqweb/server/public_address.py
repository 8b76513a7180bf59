"""`VQWEB_URL`: the address that QR codes and invitations point to."""

import os
from urllib.parse import urlsplit

from features.errors import InputError

_EXAMPLES = "such as http://192.168.1.20:8000 or https://vq.example.org"


def check_public_address() -> None:
    """A wrong address would otherwise show only when a tablet fails to pair."""
    address = os.environ.get("VQWEB_URL", "")
    if not address and os.environ.get("VQWEB_IN_CONTAINER"):  # set by the Dockerfile
        raise InputError(
            "In a container, vqweb cannot tell how tablets reach it. "
            f"Set VQWEB_URL to the host's address and published port, {_EXAMPLES}."
        )
    if address and not _is_web_address(address):
        raise InputError(f"VQWEB_URL is “{address}”, which a browser cannot open. Give an address {_EXAMPLES}.")


def _is_web_address(address: str) -> bool:
    try:
        parts = urlsplit(address)
        host, port = parts.hostname, parts.port
    except ValueError:
        return False
    plain = address.startswith(("http://", "https://")) and not any(each.isspace() or each in "?#" for each in address)
    return plain and bool(host) and host != "0.0.0.0" and port != 0
