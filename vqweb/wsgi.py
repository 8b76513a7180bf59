import os

import django
from django.conf import settings
from django.urls import get_resolver
from django.utils.module_loading import import_string

from vqweb.http.shortcut import Application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "vqweb.settings")
django.setup(set_prefix=False)
application = Application()
# Import every view and listener now, so that the first vote after a restart does not wait for them.
for listener in settings.VQWEB_ON_CHANGE:
    import_string(listener)
_ = get_resolver().url_patterns
