import json
import secrets

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction

from features.errors import InputError


def demo_logins() -> dict[str, str]:
    """Passwords by username. They are made once, and kept in the data folder so that each start can print them."""
    kept = settings.VQWEB_DATA / "demo-logins.json"
    if User.objects.exists():
        if not kept.exists():
            raise InputError(
                "This installation has real accounts, so the demo stays out of it. "
                "Unset VQWEB_DATA and DATABASE_URL, or point them at an empty place."
            )
        return json.loads(kept.read_text())
    logins = {name: "-".join(secrets.token_hex(2) for _ in range(3)) for name in ("coordinator", "operator")}
    kept.touch(mode=0o600)
    kept.write_text(json.dumps(logins))
    with transaction.atomic():
        User.objects.create_superuser("coordinator", password=logins["coordinator"])
        User.objects.create_user("operator", password=logins["operator"])
    return logins
