"""What a tape shows and for how long. The display, the tablets and a rendered tape all keep to these times."""

from dataclasses import dataclass

from features.models import Clip
from sessions.methods import Phase
from sessions.methods.declaration import Picture
from sessions.models import Stimulus, Tape, Trial


@dataclass(frozen=True)
class ProgrammeTrial:
    trial: Trial
    phases: list[Phase]  # announcement, pictures and greys; the vote and then any break follow
    clips: dict[Picture, Clip | None]  # only the pictures that the method shows; None where a clip is missing
    vote_seconds: float

    @property
    def seconds_before_vote(self) -> float:
        return sum(phase.seconds for phase in self.phases)

    @property
    def seconds(self) -> float:
        return self.seconds_before_vote + self.vote_seconds + self.trial.break_after_seconds


def tape_programme(tape: Tape) -> list[ProgrammeTrial]:
    study = tape.team.study
    method, presentation = study.method, study.presentation
    stimuli = Stimulus.objects.filter(scene__study=study, clip__isnull=False).select_related("clip")
    processed = {(stimulus.scene_id, stimulus.hrc_id): stimulus.clip for stimulus in stimuli}
    programme = []
    for trial in tape.trials.select_related("scene__clip", "hrc"):
        original = trial.hrc is None or trial.hrc.is_reference
        both: dict[Picture, Clip | None] = {
            "reference": trial.scene.clip,
            "test": trial.scene.clip if original else processed.get((trial.scene_id, trial.hrc_id or 0)),
        }
        clips = {picture: both[picture] for picture in method.pictures(reference_first=trial.reference_first)}
        phases = presentation.phases(
            method,
            reference_first=trial.reference_first,
            clip_seconds={picture: clip.seconds if clip else None for picture, clip in clips.items()},
        )
        programme.append(ProgrammeTrial(trial, phases, clips, presentation.vote_seconds))
    return programme


def tape_seconds(tape: Tape) -> float:
    """From the first announcement to the last vote, with practice and breaks."""
    return sum(entry.seconds for entry in tape_programme(tape))
