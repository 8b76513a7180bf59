from django.apps import AppConfig


class SessionsConfig(AppConfig):
    name = "sessions"
    label = "studies"  # Django's own app already has the label "sessions"
