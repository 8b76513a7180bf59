from django.urls import include, path

from sessions.views.coordinator import clips, recipes, tape_files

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
    path("clips/mend/", clips.mend, name="mend-clips"),
    path("tapes/", tape_files.tapes, name="tapes"),
    path("tapes/<int:tape_id>/", tape_files.tape_page, name="tape-files"),
    path("tapes/<int:tape_id>/cues.csv", tape_files.cue_sheet, name="tape-cue-sheet"),
    path("tapes/<int:tape_id>/playlist.m3u8", tape_files.playlist, name="tape-playlist"),
    path("tapes/<int:tape_id>/playlist.zip", tape_files.bundle, name="tape-bundle"),
    path("tapes/<int:tape_id>/video.mp4", tape_files.video, name="tape-video"),
    path("tapes/<int:tape_id>/video.csv", tape_files.video_cue_sheet, name="tape-video-cue-sheet"),
]

urlpatterns = [path("studies/<int:study_id>/", include(_of_a_study))]
