"""The whole pages of the furnished world, for tests that visit them all."""

from dataclasses import dataclass

from django.test import Client

from tests.access.routes import addresses, other_kinds_of_study
from tests.access.world import signed_in


@dataclass
class Page:
    route: str
    url: str
    user: object  # None for a visitor, and for a device
    client: Client  # signed in, or with the device's cookie
    html: str


def pages(world):
    """Each as the person or device that it is chiefly for sees it."""
    users = {"coordinator": world.coordinator, "operator": world.oslo.operator, "administrator": world.administrator}
    clients = {role: signed_in(user) for role, user in users.items()} | {"anonymous": Client()}
    visits = [(address, address.audience[0]) for address in addresses(world.ours, world.oslo)]
    visits += [(address, "coordinator") for address in other_kinds_of_study(world)]
    for address, role in visits:
        if address.route.startswith("api/") or address.route in ("download", "api-export"):
            continue
        client = address.device.client if address.device else clients[role]
        response = client.get(address.url, follow=address.route == "reset-password")
        if response.status_code == 200 and not response.streaming and response.content[:9].lower() == b"<!doctype":
            url = response.redirect_chain[-1][0] if address.route == "reset-password" else address.url
            yield Page(address.route, url, users.get(role), client, response.text)
