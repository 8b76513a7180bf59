from django.urls import URLPattern, URLResolver, include, path

from analysis.views import measures, objective, stimulus

_stimulus = [
    path("", stimulus.stimulus, name="stimulus"),
    path("measures.json", stimulus.document, name="stimulus-measures"),
]
_measures: list[URLPattern | URLResolver] = [
    path("", measures.overview, name="objective"),
    path("measures.csv", measures.download, name="measures-csv"),
    path("progress/", measures.progress, name="measure-progress"),
    path("jobs/", measures.control, name="measure-control"),
    path("scenes/", measures.scenes, name="measure-scenes"),
    path("settings/", measures.settings, name="measure-settings"),
    path("upload/", measures.outside, name="outside-measures"),
    path("waiting/<int:job_id>/", objective.waiting, name="objective-waiting"),
    path("stimuli/<int:scene_id>/<int:hrc_id>/", include(_stimulus)),
    path("<slug:part>/", objective.analysis, name="objective-analysis"),
]

urlpatterns = [path("studies/<int:study_id>/measures/", include(_measures))]
