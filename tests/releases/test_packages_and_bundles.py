"""An offline lab and its coordinator may run different versions."""

import io
from pathlib import Path

import pandas as pd
import pytest

from analysis.services.results.stored_results import current_analysis
from sessions.models import Stimulus, Trial
from sessions.services.votes.analysis_tables import vote_table
from tests.analysis.services.exchange.helpers import import_file
from tests.factories import make_user
from tests.releases.keep import OFFLINE_STUDY

pytestmark = pytest.mark.parametrize("kept", [Path(__file__).parent / "format-1"], ids=lambda path: path.name)


@pytest.fixture
def study(db, client, run_jobs, kept):
    client.force_login(make_user(is_staff=True))
    done = import_file(client, (kept / "package.zip").read_bytes(), "package.zip")
    assert done.state == "done", done.problem
    run_jobs()
    return done.study


def test_its_package_gives_a_lab_the_design_and_the_clips(study):
    assert (study.name, [lab.name for lab in study.labs.all()]) == (OFFLINE_STUDY, ["Lyon"])
    shown = Trial.objects.filter(tape__team__study=study, kind="test").values_list("scene__name", "hrc__name")
    assert sorted(shown) == [(scene, hrc) for scene in "abcd" for hrc in "wxyz"]
    assert [stimulus.clip.is_ready for stimulus in Stimulus.objects.all()] == [True] * 16


def test_its_bundle_gives_the_votes_that_counted_at_the_lab(study, client, kept):
    done = import_file(client, (kept / "bundle.zip").read_bytes(), "bundle.zip", study=study)

    assert done.state == "done", done.problem
    assert [session.places.count() for session in study.labs.get().sessions.all()] == [16, 16]
    then = pd.read_csv(kept / "bundle-votes.csv")
    now = pd.read_csv(io.StringIO(vote_table(study).to_csv(index=False)))
    pd.testing.assert_frame_equal(now[then.columns], then)
    assert current_analysis(study, all_viewers=True).summary.labs == ["Lyon"]
