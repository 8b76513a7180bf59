from django.urls import include, path

from sessions.views import clips, recipes

_of_a_study = [
    path("clips/", clips.clips, name="clips"),
    path("clips/upload/", clips.upload, name="upload-clips"),
    path("clips/uploads/", clips.sort_uploads, name="sort-uploads"),
    path("clips/scenes/<int:slot_id>/", clips.scene_clip, name="scene-clip"),
    path("clips/stimuli/<int:slot_id>/", clips.stimulus_clip, name="stimulus-clip"),
    path("clips/<int:clip_id>/play/", clips.play, name="play-clip"),
    path("clips/<int:clip_id>/file/", clips.download, name="download-clip"),
    path("clips/recipes/", recipes.overview, name="recipes"),
    path("clips/recipes/<int:hrc_id>/", recipes.edit, name="recipe"),
]

urlpatterns = [path("studies/<int:study_id>/", include(_of_a_study))]
