from django.urls import path

from analysis.views import files, imports, tokens

urlpatterns = [
    path("account/tokens/", tokens.tokens, name="api-tokens"),
    path("import/", imports.import_study, name="import-study"),
    path("import/<uuid:uid>/", imports.review, name="import"),
    path("studies/<int:study_id>/files/", files.files, name="files"),
    path("studies/<int:study_id>/files/import/", imports.import_into, name="import-into"),
    path("studies/<int:study_id>/files/<str:key>", files.download, name="download"),
    path("labs/<int:lab_id>/package/", files.lab_package, name="lab-package"),
    path("labs/<int:lab_id>/bundle/", files.results_bundle, name="results-bundle"),
]
