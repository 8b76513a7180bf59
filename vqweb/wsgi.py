import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "vqweb.settings")
application = get_wsgi_application()
# Import every view now, so that the first vote after a restart does not wait for them.
_ = get_resolver().url_patterns

from sessions.services.live.deadlines import keep_meeting_deadlines  # noqa: E402 (models need Django to be set up)

keep_meeting_deadlines()
