"""Wiring: settings, URLs, the Celery app, the command and the demo."""

__version__ = "0.1.0"
