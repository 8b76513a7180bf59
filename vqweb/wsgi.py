import os

import django
from django.urls import get_resolver

from vqweb.http.shortcut import Application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "vqweb.settings")
django.setup(set_prefix=False)
application = Application()
# Import every view now, so that the first vote after a restart does not wait for them.
_ = get_resolver().url_patterns
