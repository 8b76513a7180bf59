"""A three-minute study for one person."""

from dataclasses import dataclass
from pathlib import Path

from django.contrib.auth.models import User
from django.db import transaction

from features.errors import InputError
from features.services.clips import scratch_folder, store_clip
from features.video import VideoError, probe
from features.video.recipes import Recipe
from features.video.scenes import DRAWN_SCENES, cut_scene, draw_scene
from sessions.design import build_spec
from sessions.models import Session, Study
from sessions.services.clips.attaching import attach_clip
from sessions.services.clips.recipes import queue_stimuli, set_recipe
from sessions.services.live.new_sessions import next_tape, open_next_session
from sessions.services.people.enrolment import enrol_viewer
from sessions.services.studies.designs import create_study

SCENE_COUNT = 4
SCENE_SECONDS = 3
# Worst first.
RECIPES = {
    "H.261 128k": Recipe(codec="h261", kbps=128, width=176, height=144),
    "H.264 90k": Recipe(codec="h264", kbps=90),
    "VP9 400k": Recipe(codec="vp9", kbps=400),
}


@dataclass(frozen=True)
class Source:
    name: str
    category: str
    file: Path | None  # None: drawn by the program


def choose_sources(folder: Path | None) -> list[Source]:
    """The first videos in the folder, made up to four with drawn scenes."""
    found: dict[str, Source] = {}
    if folder is not None:
        if not folder.is_dir():
            raise InputError(f"--clips {folder} is not a folder.")
        for path in sorted(folder.iterdir()):
            if len(found) < SCENE_COUNT and path.is_file() and _is_video(path):
                name = path.stem[:60].strip()
                found[name] = Source(name, name, path)
        if not found:
            raise InputError(f"--clips {folder} holds no video that can be read.")
    drawn = [Source(name, scene.category, None) for name, scene in DRAWN_SCENES.items() if name not in found]
    return [*found.values(), *drawn][:SCENE_COUNT]


def short_study(sources: list[Source], *, coordinator: User, operator: User) -> Study:
    """Made once for each choice of scenes. Workers then encode its stimuli."""
    own = [source.name for source in sources if source.file]
    name = f"Try it: three codecs on {', '.join(own)}"[:200] if own else "Try it: three codecs in three minutes"
    study = Study.objects.filter(name=name).first() or _create(name, sources, coordinator, operator)
    for source in sources:
        for scene in study.scenes.filter(name=source.name, clip=None):
            with scratch_folder() as scratch:
                stem = scratch / "scene"
                if source.file:
                    path = cut_scene(source.file, stem, seconds=SCENE_SECONDS, max_height=480)
                else:
                    path = draw_scene(source.name, stem, seconds=SCENE_SECONDS)
                attach_clip(slot=scene, clip=store_clip(source=path, name=source.name + path.suffix, check_now=True))
            queue_stimuli(study=study)
    return study


def open_for_a_visitor(study: Study, operator: User) -> Session:
    """The session that is open, or else a new one for the next viewer."""
    lab = study.labs.get()
    if live := lab.sessions.filter(state__in=Session.LIVE).first():
        return live
    due = next((subteam for subteam in lab.subteams.all() if next_tape(subteam)[0]), None)
    subteam = due or lab.subteams.get(viewers=enrol_viewer(lab=lab, name="You"))
    return open_next_session(subteam=subteam, room=lab.rooms.earliest("pk"), operator=operator)


def _is_video(path: Path) -> bool:
    try:
        return not probe(path).still
    except VideoError:
        return False


@transaction.atomic
def _create(name: str, sources: list[Source], coordinator: User, operator: User) -> Study:
    timing = {"announce_seconds": 1.5, "picture_seconds": SCENE_SECONDS, "grey_seconds": 1, "vote_seconds": 4}
    spec = build_spec(
        {
            "name": name,
            "labs": ["Demo"],
            "seats": 1,
            "viewers_per_team": 8,
            "tapes_per_team": 1,
            "practice_trials": 1,
            "practice_break_seconds": 0,
            # Waiting for the vote leaves time to change tabs.
            "presentation": timing | {"pace": "wait"},
            "scenes": [{"name": source.name, "category": source.category} for source in sources],
            "hrcs": [{"name": hrc, "kbps": recipe.kbps} for hrc, recipe in RECIPES.items()],
        }
    )
    study = create_study(spec=spec, coordinator=coordinator)
    study.labs.get().operators.add(coordinator, operator)
    for hrc in study.hrcs.all():
        set_recipe(hrc=hrc, recipe=RECIPES[hrc.name])
    return study
