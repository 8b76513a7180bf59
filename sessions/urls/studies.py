from django.urls import path

from sessions.views.coordinator import studies

urlpatterns = [
    path("", studies.home, name="home"),
    path("studies/<int:study_id>/", studies.overview, name="study"),
    path("studies/<int:study_id>/access/", studies.study_access, name="study-access"),
    path("studies/<int:study_id>/log/", studies.log, name="study-log"),
]
