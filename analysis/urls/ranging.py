from django.urls import path

from analysis.views import ranging

urlpatterns = [
    path("labs/<int:lab_id>/ranging/series/<int:series_id>/", ranging.series_page, name="ranging-series"),
    path("labs/<int:lab_id>/ranging/series/<int:series_id>.json", ranging.series_json, name="ranging-series-json"),
    path("labs/<int:lab_id>/ranging/runs/<int:run_id>/", ranging.run_page, name="ranging-run"),
    path("labs/<int:lab_id>/ranging/runs/<int:run_id>.json", ranging.run_json, name="ranging-run-json"),
]
