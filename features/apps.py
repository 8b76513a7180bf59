from django.apps import AppConfig


class FeaturesConfig(AppConfig):
    name = "features"
    job_handlers = {
        "clip.check": "features.services.clips.run_check",
        "clip.tidy": "features.services.clips.remove_former_copies",
    }
