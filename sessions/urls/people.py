from django.urls import path

from sessions.views import today, viewers

urlpatterns = [
    path("labs/<int:lab_id>/", today.today, name="lab"),
    path("labs/<int:lab_id>/viewers/", viewers.roster, name="viewers"),
]
