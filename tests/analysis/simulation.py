"""Simulated votes with effects that a test plants, and a way to store any table of votes as a study."""

import numpy as np
import pandas as pd

from sessions.models import Hrc, Lab, Scene, Study, Team, Viewer, Vote
from tests.factories import make_user


def simulate(seed=0, *, labs=3, viewers=6, hrcs=4, scenes=4, teams=1, lab_shift=0.0, missing=0.0):
    """`viewers` in each lab and team. Teams share the first HRC and split the others. The first lab is shifted."""
    rng = np.random.default_rng(seed)
    quality = np.linspace(4, 2, hrcs)[:, None] + rng.normal(0, 0.3, scenes) + rng.normal(0, 0.2, (hrcs, scenes))
    rows = []
    for lab in range(labs):
        for viewer in range(viewers * teams):
            own = rng.normal(0, 0.4) + rng.normal(0, 0.15, (hrcs, 1)) + rng.normal(0, 0.15, scenes)
            scores = quality + own + lab_shift * (lab == 0) + rng.normal(0, 0.4, quality.shape)
            rows += [
                (f"L{lab}", f"v{viewer}", f"T{viewer % teams}", f"s{scene}", f"h{hrc}", scores[hrc, scene])
                for hrc in range(hrcs)
                for scene in range(scenes)
                if hrc == 0 or hrc % teams == viewer % teams
            ]
    votes = pd.DataFrame(rows, columns=["lab", "viewer", "team", "scene", "hrc", "score"])
    return votes.assign(score=votes.score.mask(rng.random(len(votes)) < missing))


def store(votes, **fields):
    """An imported study that holds the table. Each lab has an operator."""
    study = Study.objects.create(**{"name": "Imported", "origin": "imported", "method_key": "", **fields})
    study.coordinators.add(make_user(is_staff=True))
    labs, teams, scenes, hrcs = (
        {name: model.objects.create(study=study, name=name) for name in votes.get(column, pd.Series()).unique()}
        for model, column in ((Lab, "lab"), (Team, "team"), (Scene, "scene"), (Hrc, "hrc"))
    )
    for lab in labs.values():
        lab.operators.add(make_user())
    viewers = {
        (row["lab"], row["viewer"]): Viewer.objects.create(
            lab=labs[row["lab"]], code=row["viewer"], team=teams.get(row.get("team"))
        )
        for row in votes.drop_duplicates(["lab", "viewer"]).to_dict("records")
    }
    rows = (
        Vote(
            study_id=study.pk,
            viewer_id=viewers[row["lab"], row["viewer"]].pk,
            scene_id=scenes[row["scene"]].pk,
            hrc_id=hrcs[row["hrc"]].pk,
            source="import",
            score=None if pd.isna(row["score"]) else row["score"],
            kind=row.get("kind", "test"),
            tape_name=row.get("tape", ""),
            position=row.get("position"),
        )
        for row in votes.to_dict("records")
    )
    Vote.objects.bulk_create(rows, batch_size=2000)
    return study
