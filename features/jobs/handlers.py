"""From a job's stored name to the function that does it.

A name never changes, so that functions can move while jobs wait. Each app maps the names that it handles to its own
functions, in its `AppConfig.job_handlers`. They are given by path, so that a worker imports only what it runs.
"""

from collections.abc import Callable

from django.apps import apps
from django.utils.module_loading import import_string

from features.errors import InputError

# Version 0.1.0 stored a function's path as the job's name. These are the paths of that day, and must not be updated.
_FORMER_NAMES = {
    "analysis.services.imports.import_job": "import.apply",
    "analysis.services.imports.read_job": "import.read",
    "analysis.services.measuring.run_measure": "clip.measure",
    "analysis.services.objective.run_objective": "objective.refresh",
    "analysis.services.results.refresh": "results.refresh",
    "features.services.clips.run_check": "clip.check",
    "sessions.services.recipes.run_making": "stimulus.make",
    "sessions.services.rehearsal.background.run_deletion": "rehearsal.delete",
    "sessions.services.rehearsal.background.run_sitting": "rehearsal.sit",
    "sessions.services.rendering.run_render": "tape.render",
    "sessions.services.uploads.sweep_clips": "clips.sweep",
}


def handler_paths() -> dict[str, str]:
    return {name: path for app in apps.get_app_configs() for name, path in getattr(app, "job_handlers", {}).items()}


def current_name(stored_name: str) -> str:
    name = _FORMER_NAMES.get(stored_name, stored_name)
    if name not in handler_paths():
        raise InputError(f"This version of vqweb has no job called “{name}”. Do the server and its workers differ?")
    return name


def handler_of(stored_name: str) -> Callable[..., None]:
    return import_string(handler_paths()[current_name(stored_name)])
