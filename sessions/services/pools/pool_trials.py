"""Between a pool's stored trials and the entries that `sessions.design` picks from."""

from collections.abc import Iterable
from copy import copy

from features.errors import InputError
from sessions.design.plan import Entry, PlannedTrial
from sessions.methods import Presentation
from sessions.models import Study, Tape, Trial
from sessions.services.clips.verdicts import StudyClips
from sessions.services.self_paced.trap_words import can_be_obeyed
from sessions.services.tapes.programme import ProgrammeTrial, entry_of, programme_trial


class PoolTrials:
    """Those that a sitting with this timing and these words can be given now."""

    def __init__(self, study: Study, tape: Tape, presentation: Presentation) -> None:
        self._method, self._presentation, self._known = study.method, presentation, StudyClips(study)
        self.entries: list[Entry] = []  # in the pool's order, which keeps warm-ups that are alike apart
        self.by_entry: dict[Entry, list[Trial]] = {}
        for trial in tape.trials.in_use().exclude(kind__in=Trial.CROWD_CHECKS, expected=None):
            if trial.kind != Trial.Kind.TRAP or can_be_obeyed(trial, self._method, presentation):
                self.entries.append(entry := self.entry_of(trial))
                self.by_entry.setdefault(entry, []).append(trial)

    def refuse_if_empty(self) -> None:
        if not any(entry.kind == Trial.Kind.TEST for entry in self.by_entry):
            raise InputError("This study has nothing left to rate.")

    def entry_of(self, trial: Trial) -> Entry:
        return entry_of(trial, self._known)

    def can_be_shown(self, pair: Entry) -> bool:
        trial = self.by_entry[pair][0]
        return all(self._known.verdict(trial.scene_id, hrc).can_be_shown for hrc in (trial.hrc_id, trial.other_hrc_id))

    def programme(self, planned: Iterable[PlannedTrial]) -> list[ProgrammeTrial]:
        left = {entry: list(alike) for entry, alike in self.by_entry.items()}
        programme = []
        for each in planned:
            trial = copy(left[each.entry].pop())
            trial.position, trial.break_after_seconds = each.position, each.break_after_seconds
            # A rated check's right answer may rest on its order.
            if trial.kind == Trial.Kind.TEST or self._method.compares:
                trial.reference_first = each.reference_first
            programme.append(self.with_clips(trial))
        return programme

    def with_clips(self, trial: Trial) -> ProgrammeTrial:
        return programme_trial(trial, self._method, self._presentation, self._known)
