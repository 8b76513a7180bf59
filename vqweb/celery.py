import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "vqweb.settings")

app = Celery("vqweb", include=["features.jobs.celery_task"])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()  # other threads would otherwise get an app without our broker
