from django.urls import path

from sessions.views import devices

urlpatterns = [
    path("pair/", devices.pair, name="pair"),
]
