import os

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver
from django.utils.module_loading import import_string

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "vqweb.settings")
application = get_wsgi_application()
# Import every view and listener now, so that the first vote after a restart does not wait for them.
for listener in settings.VQWEB_ON_CHANGE:
    import_string(listener)
_ = get_resolver().url_patterns
