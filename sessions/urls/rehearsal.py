from django.urls import path

from sessions.views.coordinator import rehearsal

urlpatterns = [
    path("studies/<int:study_id>/rehearsal/", rehearsal.rehearsal, name="rehearsal"),
    path("studies/<int:study_id>/rehearsal/<int:rehearsal_id>/discard/", rehearsal.discard, name="discard-rehearsal"),
]
