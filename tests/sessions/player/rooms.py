"""A session whose clips are charts, each with the noise of its own HRC."""

from features.services.clips import store_clip
from sessions.models import Station
from sessions.player.wire import Server
from sessions.services.live.new_sessions import open_next_session
from sessions.services.rooms import presence
from tests.drill.room import signed_in_wire
from tests.factories import make_study, seat_viewers
from tests.rooms import code_of, give_clips
from tests.servers import wait_until
from tests.sessions.player.charts import write_chart

SEEDS = {None: 0, "low": 1, "high": 2}
MIDDLE = (272, 153, 96, 54)  # of the fixture's screen


class ChartRoom:
    def __init__(self, url, folder, hrcs, *, frames=25, **presentation):
        timing = {"announce_seconds": 0.5, "grey_seconds": 0.2, "vote_seconds": 1, "speak_numbers": False}
        tapes = {"R1": [("test", "park", hrc) for hrc in hrcs]}
        self.study = make_study(labs=["Oslo"], tapes=tapes, method_key="acr", presentation=timing | presentation)
        self.clips = folder / "clips"
        self.clips.mkdir()

        def make(scene, hrc):
            path = write_chart(self.clips / f"{scene}_{hrc}.y4m", frames=frames, seed=SEEDS[hrc])
            return store_clip(source=path, check_now=True)

        give_clips(self.study, make)
        lab = self.study.labs.get()
        self.room, self.operator = lab.rooms.get(), lab.operators.get()
        seat_viewers(lab.subteams.get(), 1)
        self._session = open_next_session(subteam=lab.subteams.get(), room=self.room, operator=self.operator)
        self._url, self._console = url, signed_in_wire(Server(url), self.operator)

    @property
    def session(self):
        self._session.refresh_from_db()
        return self._session

    def link(self, station=Station.DISPLAY):
        return f"{self._url}/pair/?code={code_of(self.room, station)}"

    def command(self, name, **fields):
        epoch = self.session.epoch
        self._console.post_form(f"/sessions/{self.session.pk}/command/", {"command": name, "epoch": epoch, **fields})
        assert self.session.epoch > epoch

    @property
    def display(self):
        return presence.devices_in(self.room).get(Station.DISPLAY)

    def await_status(self, **wanted):
        def is_so():
            return presence.is_present(display := self.display) and wanted.items() <= display.status.items()

        wait_until(is_so, what=f"the display to say {wanted}")

    def showings(self, *outcomes):
        """A busy machine may add interrupted ones, of which nothing was shown."""
        found = self._session.showings.filter(outcome__in=outcomes).order_by("ended_at")
        return [each for each in found if each.outcome != "interrupted" or each.started_at]
