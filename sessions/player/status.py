"""What the display says of itself: to the server with each heartbeat, and as warnings in the terminal."""

import logging

from sessions.player.cautions import Cautions, cautions
from sessions.player.library import Library
from sessions.player.window import Window
from sessions.services.rooms.screens import Screen

logger = logging.getLogger(__name__)


class Status:
    def __init__(self, window: Window, *, can_speak: bool) -> None:
        self.screen = window.screen  # as it was last seen, while mpv is down
        self._can_speak = can_speak
        self._cautions = Cautions()
        self._cautions_for: object = None
        self._said: set[tuple[int, str]] = set()  # with the session's `opened_at`

    def read(self, window: Window | None, library: Library | None) -> dict[str, int]:
        status = library.status if library else {}
        if window:
            self.screen = window.screen
            if library:
                self._update_cautions(window, library)
            status |= {"sound": int(window.has_sound), "fullscreen": int(window.is_full_screen)}
            status |= {"hidden": int(window.is_hidden), "cropped": int(bool(library) and self._cautions.cropped)}
        return status | self.screen | {"player_down": int(window is None)}

    def _update_cautions(self, window: Window, library: Library) -> None:
        programme, trials, screen = library.programme, library.trials, Screen.from_status(self.screen)
        facts = (library, bool(trials), window.size, screen, window.has_sound)
        if facts == self._cautions_for:
            return
        self._cautions_for, self._cautions = facts, cautions(programme, trials, window.size, screen)
        sentences = list(self._cautions.sentences)
        if not window.has_sound:
            sentences.append("mpv has no sound here, so viewers will hear no beep and no clip.")
        elif programme["speak_numbers"] and not self._can_speak:
            sentences.append("Trial numbers will not be spoken. For that, install espeak-ng.")
        for sentence in sentences:
            if (programme["opened_at"], sentence) not in self._said:
                self._said.add((programme["opened_at"], sentence))
                logger.warning("Warning: %s", sentence)
