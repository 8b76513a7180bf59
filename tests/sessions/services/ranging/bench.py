"""An operator and simulated experts, who use only the forms and the API that people and tablets use."""

import itertools
import uuid

from django.test import Client

from sessions.models.ranging import RangingRun
from sessions.ranging.levels import number_in
from sessions.services.rooms.pairing import stations_of
from tests.factories import make_study
from tests.rooms import PairedDevice, now_ms, store_clip

_sequence = itertools.count(1)
USUAL = {"source": "clock", "lowest": 8, "highest": 40, "step": 1, "seconds": 3, "observers": 5, "quorum": 4}


class Bench:
    def __init__(self, *, held="Delay (µs)", name="Multipath", **study):
        self.study = make_study(seats=5, **study)
        self.lab = self.study.labs.first()
        self.room = self.lab.rooms.get()
        self.operator = Client()
        self.operator.force_login(self.lab.operators.get())
        self.home = f"/labs/{self.lab.pk}/ranging/"
        self.series_url = self.operator.post(self.home, {"series-name": name, "series-held_names": held})["Location"]
        stations_of(self.room)
        self.display, *self.tablets = (PairedDevice(self.room, number) for number in range(6))
        self.level_of_clip = {}

    def add_ladder(self, levels):
        ladder = self.lab.ladders.create(name="Grey field")
        for level in levels:
            rung = ladder.rungs.create(level=level, clip=store_clip(f"noise_{level}dB.mp4", str(level).encode()))
            self.level_of_clip[str(rung.uid)] = level
        return f"ladder-{ladder.pk}"

    def ask_for(self, procedure, **fields):
        values = USUAL | {"room": self.room.pk, "held_0": "2"} | fields
        return self.operator.post(f"{self.series_url}new/{procedure}/", values)

    def open(self, procedure, **fields):
        response = self.ask_for(procedure, **fields)
        assert response.status_code == 302, response.context["form"].errors
        self.run = RangingRun.objects.last()
        self.url = f"{self.home}runs/{self.run.pk}/"
        self.command("start")

    def command(self, command, **fields):
        return self.operator.post(f"{self.url}command/", {"command": command, **fields}, follow=True)

    def console(self):
        return self.operator.get(f"{self.url}state/").json()

    def seen_by(self, device):
        return device.client.get(f"{device.home}ranging/state/").json()["run"]

    def show_next(self, *, at=None):
        """Does what the cue says, without waiting for it to be due. Returns the level, or None if there is no cue."""
        plays = self.run.ladder_id is not None
        cue = ((self.seen_by(self.display) or {}) if plays else self.console()).get("cue")
        if cue is None:
            return None
        self.cue = cue
        report = {"id": str(uuid.uuid4()), "sweep": cue["sweep"], "index": cue["index"], "shown_at": at or now_ms() + 1}
        if plays:
            response = self.display.post("ranging/steps", report)
        else:
            response = self.operator.post(f"{self.url}steps/", report, content_type="application/json")
        assert response.status_code == 200, response.json()
        return self.level_of_clip[cue["clip"]] if plays else number_in(cue["level"].removesuffix(" dB"))

    def make_press(self, tablet, answer=None, *, at=None, step=None):
        return {
            "id": str(uuid.uuid4()),
            "step": step or self.seen_by(tablet)["step"],
            "answer": answer or {},
            "sequence": next(_sequence),
            "cast_at": at or now_ms() + 1,
        }

    def press(self, tablet, answer=None, **options):
        response = tablet.post("ranging/presses", self.make_press(tablet, answer, **options))
        assert response.status_code == 200, response.json()
        return response.json()

    def sit(self, presses, *, observers=5):
        """`presses(seat, level, asked)` gives an answer, True for a plain press, or False. Returns the levels shown."""
        shown = []
        while self.console()["live"]:
            if (level := self.show_next()) is None:
                if self.console()["state"] != "paused":
                    break
                self.command("start")
                continue
            shown.append(level)
            asked = self.seen_by(self.tablets[0])
            for seat, tablet in enumerate(self.tablets[:observers], 1):
                own = self.seen_by(tablet) if asked["question"] == "receivers" else asked
                if answer := presses(seat, level, own):
                    self.press(tablet, None if answer is True else answer, step=asked["step"])
        return shown

    def record(self):
        return self.operator.get(f"{self.home}runs/{self.run.pk}.json").json()

    def page(self):
        return self.operator.get(self.url).text


def experts(visible_from, unusable_from=(99,) * 5):
    def presses(seat, level, asked):
        if asked["question"] == "unusable":
            return level >= unusable_from[seat - 1]
        return (level >= visible_from[seat - 1]) == (asked["question"] == "visible")

    return presses


def receiver_experts(thresholds, *, biases=(0, 0, 0), unusable_from=(30, 30, 30)):
    def presses(seat, level, asked):
        if asked["question"] == "half_unusable":
            return level >= unusable_from[seat - 1]
        return {"receivers": [each for each in asked["receivers"] if level >= thresholds[each - 1] + biases[seat - 1]]}

    return presses
