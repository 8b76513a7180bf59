"""Every route and method, as each role."""

from dataclasses import replace

import pytest
from django.test import Client
from django.utils.http import urlencode

from analysis.services.exchange.api_tokens import create_token
from sessions.models import Station
from tests.access.routes import ACCOUNTS, ANYONE, AUDIENCE, DEVICE, addresses, patterns
from tests.access.visits import everything_in, file_keeper, noting_writes, undone
from tests.access.world import HRCS, signed_in

pytestmark = pytest.mark.slow

METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
REFUSALS = (401, 403, 404)
REFUSED_ALL_THE_SAME = {
    ("POST", "api/v1/studies/", "operator"),  # they may list studies, but not create one
    ("POST", "api/v1/studies/", "other operator"),
    ("POST", "result-topic", "coordinator"),  # an override that names no viewer
}
BY_LAB = tuple(f"<int:study_id>/{part}/" for part in ("viewers", "sessions", "votes", "results"))


def users_of(world):
    return {
        "operator": world.oslo.operator,
        "other operator": world.lyon.operator,
        "coordinator": world.coordinator,
        "other coordinator": world.theirs.coordinator,
        "administrator": world.administrator,
    }


def with_token(user, *, may_write):
    return Client(headers={"Authorization": f"Bearer {create_token(user=user, name='Script', may_write=may_write)}"})


def secrets_of(world):
    """Words, and the roles that may ever read them."""
    ours = {"operator", "other operator", "coordinator"}
    secrets = {"Skylark": ours | {"device"}, "Nightjar": {"other coordinator"}, "Turin": {"coordinator"}}
    secrets |= dict.fromkeys(HRCS, ours | {"other coordinator"})
    for lab, operator, coordinator in (
        (world.oslo, "operator", "coordinator"),
        (world.lyon, "other operator", "coordinator"),
        (world.theirs.labs[0], None, "other coordinator"),
    ):
        secrets[f"Private{lab.word}"] = {operator}
        codes = [f"{lab.word.upper()}0", *Station.objects.filter(room__lab=lab.lab).values_list("code", flat=True)]
        secrets |= {code: {operator, coordinator} for code in codes}
    return secrets


def ask(client, method, address):
    """Returns the response, all its text, and what it wrote to the database."""
    is_json = address.device and address.route not in ("device-questionnaire", "device-pattern")
    body, kind = (
        ("{}", "application/json") if is_json else (urlencode(address.form), "application/x-www-form-urlencoded")
    )
    with undone(client), noting_writes() as writes:
        response = client.generic(method, address.url, "" if method in ("GET", "HEAD") else body, kind)
        text = everything_in(response)
    return response, text, [sql for sql in writes if 'apitoken" SET "used_at"' not in sql]


def is_refusal(response):
    return response.status_code in REFUSALS or response.get("Location", "").startswith("/sign-in/?next=")


def is_strict(response):
    policy = dict(part.strip().partition(" ")[::2] for part in response.get("Content-Security-Policy", "").split(";"))
    return (
        all(policy.get(name) == "'none'" for name in ("default-src", "base-uri", "frame-ancestors"))
        and policy.get("script-src", "'self'") == "'self'"
        and "unsafe" not in policy.get("style-src", "")
        and response["X-Content-Type-Options"] == "nosniff"
    )


def test_every_route_has_an_audience(db):
    assert set(patterns()) == set(AUDIENCE), "Say in tests/access/routes.py whom each route is for."


def test_each_role_gets_what_is_meant_for_it_and_nothing_else(world):
    users, secrets, restore_files = users_of(world), secrets_of(world), file_keeper()
    clients = {role: signed_in(user) for role, user in users.items()}
    clients |= {"anonymous": Client(), "seat": world.oslo.tablet.client, "display": world.oslo.display.client}
    tokens = {role: with_token(user, may_write=True) for role, user in users.items()}
    faults, read, walked = [], set(), set()

    def visit(address, method, role, client):
        response, text, writes = ask(client, method, address)
        restore_files()
        where = f"{method} {address.url} as {role}: {response.status_code}"
        if response.status_code == 405 or role not in address.audience:
            # To OPTIONS, the API describes the route without looking anything up.
            if response.status_code != 405 and not is_refusal(response) and method != "OPTIONS":
                faults.append(f"{where}, not refused")
            faults.extend(f"{where}, but {sql[:60]}" for sql in writes)
        elif is_refusal(response) and (method, address.route, role) not in REFUSED_ALL_THE_SAME:
            faults.append(f"{where}, refused")
        if not is_strict(response):
            faults.append(f"{where}, with a loose policy")
        # These addresses are secrets themselves, given out to show a lab's name or its calendar.
        reader = {"invitation": {"device"}, "calendar-feed": {"coordinator"}}.get(address.route, set()) | {role}
        for word, readers in secrets.items():
            if word in text and word not in address.url:
                read.add(word)
                if not readers & reader:
                    faults.append(f"{where}, leaks {word}")
        return response.status_code

    for address in addresses(world.ours, world.oslo):
        callers = list(clients.items())
        if address.device:
            callers = [("device", address.device.client), *(c for c in callers if c[1] is not address.device.client)]
        if address.pattern.startswith("api/") and address.route not in ("api-reference", "api-schema"):
            callers += tokens.items()
        elif address.route not in walked:
            callers.append(("anonymous", tokens["coordinator"]))  # a token opens no page
        chief = next(caller for caller in callers if caller[0] == address.audience[0])
        for method in ("GET", "POST") if address.route in walked else METHODS:
            if visit(address, method, *chief) != 405:
                for caller in callers:
                    # What these methods answer to those who may ask is no more than what GET does.
                    if caller != chief and not (method in ("HEAD", "OPTIONS") and caller[0] in address.audience):
                        visit(address, method, *caller)
        walked.add(address.route)
    assert not faults, "\n".join(faults)
    assert read >= {"Skylark", "Nightjar", "PrivateOslo", "OSLO0", "LYON0", *HRCS}, "The walk cannot see a leak."


@pytest.mark.parametrize("strangers", ["another study", "another lab"])
def test_a_strangers_object_is_refused_under_ones_own_address(world, strangers):
    theirs = (world.theirs, world.theirs.labs[0]) if strangers == "another study" else (world.ours, world.lyon)
    own = signed_in(world.coordinator if strangers == "another study" else world.oslo.operator)
    faults, tried = [], 0
    for address, foreign in zip(addresses(world.ours, world.oslo), addresses(*theirs), strict=True):
        client = address.device.client if address.device else own
        swaps = [
            replace(address, values=address.values | {name: foreign.values[name]})
            for name in address.parameters
            if name.endswith("id") and name != "uidb64"
        ]
        asks = [(method, swap) for swap in swaps for method in ("GET", "POST", "DELETE")]
        for name in set(address.query) - {"scene", "hrc"}:
            asks.append(("GET", replace(address, query=address.query | {name: foreign.query[name]})))
        asks += [("POST", replace(address, form=address.form | {name: foreign.form[name]})) for name in address.form]
        if address.route in ("files", "download", "api-export") or address.route.endswith(BY_LAB):
            asks.append(("GET", replace(address, query={"lab": foreign.values["lab_id"]})))
        for method, swapped in asks:
            if (swapped.url, swapped.form) == (address.url, address.form):
                continue
            response, text, writes = ask(client, method, swapped)
            tried += 1
            # It answers alike for a job that has ended and for one that is not the study's.
            refused = response.status_code in (*REFUSALS, 405) or (address.route == "objective-waiting" and not writes)
            if not refused or writes or "KYOTO" in text or "LYON0" in text:
                faults.append(f"{method} {swapped.url} {swapped.form}: {response.status_code} {writes[:1]}")
    assert not faults, "\n".join(faults)
    assert tried > 300


def test_no_other_site_can_post_for_a_user_or_a_device(world):
    clients = {role: signed_in(user, enforce_csrf_checks=True) for role, user in users_of(world).items()}
    for address in addresses(world.ours, world.oslo):
        client = clients.get(address.audience[0]) or Client(enforce_csrf_checks=True)
        if address.audience == DEVICE:
            client.cookies = address.device.client.cookies
        with noting_writes() as writes:
            response = client.post(address.url, address.form)
        assert (response.status_code in (403, 415), writes) == (True, []), address.url


def test_a_token_that_may_only_read_changes_nothing(world):
    client = with_token(world.coordinator, may_write=False)
    api = [each for each in addresses(world.ours, world.oslo) if each.route.startswith("api/")]
    for address in api:
        for method in ("POST", "PUT", "PATCH", "DELETE"):
            response, _, writes = ask(client, method, address)
            assert (response.status_code, writes) == (403, []), f"{method} {address.url}"
    assert "Skylark" in client.get("/api/v1/studies/").text


def test_a_tablet_gets_no_pictures_and_a_revoked_device_gets_nothing(world):
    lab, operator = world.oslo, signed_in(world.oslo.operator)
    of_devices = [each for each in addresses(world.ours, lab) if each.device]
    for address in of_devices:
        if "pictures" in address.pattern or address.route == "device-instructions":
            tablet = lab.ranging_tablet if "ranging" in address.pattern else lab.tablet
            assert address.device.client.get(address.url).status_code == 200
            assert tablet.client.get(address.url.replace(address.device.home, tablet.home)).status_code == 404
    for station in Station.objects.filter(room__lab=lab.lab, devices__isnull=False):
        operator.post(f"/rooms/{station.room_id}/devices/{station.number}/revoke/")
    for address in of_devices:
        for method in ("GET", "POST"):
            response, text, writes = ask(address.device.client, method, address)
            assert (response.status_code in (404, 405), writes, "Skylark" in text) == (True, [], False), address.url


def test_access_ends_at_once_for_someone_who_is_taken_off_a_lab(world):
    operator = world.oslo.operator
    browser, script = signed_in(operator), with_token(operator, may_write=True)
    removal = {"lab": world.oslo.lab.pk, "remove": operator.pk}
    signed_in(world.coordinator).post(f"/studies/{world.study.pk}/access/", removal)
    for address in addresses(world.ours, world.oslo):
        if address.audience not in (ANYONE, ACCOUNTS) or address.route == "calendar-feed":
            response, text, _ = ask(script if address.route.startswith("api/") else browser, "GET", address)
            assert (response.status_code in (404, 405), "Skylark" in text) == (True, False), address.url
