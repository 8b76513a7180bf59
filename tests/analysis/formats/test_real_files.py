"""Files as their authors saved them, against figures that others worked out."""

import json

import pandas as pd
import pytest

from analysis.formats import Mapping, read_hrcs, read_objective, read_scenes, read_votes
from features.errors import InputError
from tests.analysis.formats.helpers import rows

HDTV = "files/VQEG_HDTV_Final_Report_Data.xls"
CCRIQ = "files/CCRIQ_Primary_Study_data_3labs.xlsx"


def means(votes):
    return votes.groupby(["scene", "hrc"])["score"].mean().to_dict()


def expected_means(reference_data, name):
    stimuli = json.loads((reference_data / f"expected/{name}.json").read_text())["sureal"]["mos"]["stimuli"]
    return {(scene, hrc): found["score"] for scene, hrcs in stimuli.items() for hrc, found in hrcs.items()}


def published(reference_data, number, figure):
    table = pd.read_csv(reference_data / "expected/vqeg_hdtv_published_mos_dmos.csv").query(f"lab == 'vqeghd{number}'")
    return {(str(int(row.scene[-2:])), str(int(row.hrc[-2:]))): getattr(row, figure) for row in table.itertuples()}


@pytest.mark.parametrize("number", range(1, 7))
def test_hdtv_sheets_give_the_published_mos_and_dmos(reference_data, number):
    votes = read_votes(reference_data / HDTV, sheet=f"vqeghd{number}_raw").votes

    assert (len(votes), votes["viewer"].nunique()) == (4032, 24)
    assert means(votes) == pytest.approx(published(reference_data, number, "mos"))
    paired = votes.merge(votes[votes["hrc"] == "0"], on=["viewer", "scene"], suffixes=("", "_reference"))
    differences = paired.assign(score=paired["score"] - paired["score_reference"] + 5)
    assert means(differences) == pytest.approx(published(reference_data, number, "dmos"))


def test_hdtv_workbook_asks_which_sheet_and_offers_only_those_with_votes(reference_data):
    with pytest.raises(InputError, match=r'votes: "vqeghd1_raw", .*"vqeghd6_raw"\. Choose'):
        read_votes(reference_data / HDTV)
    with pytest.raises(InputError, match="objective scores, not votes"):
        read_votes(reference_data / HDTV, sheet="vqeghd1")


def test_hdtv_objective_sheet_is_the_published_table(reference_data):
    sheet = read_objective(reference_data / HDTV, sheet="vqeghd1")
    table = read_objective(reference_data / "expected/vqeg_hdtv_objective.csv").query("lab == 'vqeghd1'")

    assert len(sheet) == 154
    assert sorted(sheet["PSNR"]) == pytest.approx(sorted(table["PSNR"]))


def test_ccriq_keeps_both_displays_apart(reference_data):
    table = read_votes(reference_data / CCRIQ)

    found = {(scene, f"cam{hrc[0]}"): mean for (scene, hrc), mean in means(table.votes).items() if hrc.endswith(" HD")}
    assert found == pytest.approx(expected_means(reference_data, "ccriq_hd"))
    assert len(table.votes) == 2 * 11583
    assert table.votes.groupby("lab")["viewer"].nunique().to_dict() == {"Ghent": 18, "ITS": 18, "Intel": 17}
    assert any('"HD", "4K"' in warning for warning in table.warnings)


def test_ccriq_with_one_display_kept_is_the_reference_table(reference_data):
    votes = read_votes(reference_data / CCRIQ, sheet="Primary Study", mapping=Mapping(keep={"row 3": "HD"})).votes

    votes = votes.assign(viewer="s" + votes["viewer"].str.zfill(2), hrc="cam" + votes["hrc"])
    columns = ("lab", "viewer", "scene", "hrc", "score")
    assert rows(votes, columns) == rows(read_votes(reference_data / "votes/ccriq_hd.csv"), columns)


def test_headerless_matrix(reference_data):
    table = read_votes(reference_data / "files/p910_sample_data.csv")

    assert means(table.votes) == pytest.approx(expected_means(reference_data, "itu_p910_sample"))
    assert table.votes["score"].count() == 2053


def test_netflix_data_set(reference_data):
    votes = read_votes(reference_data / "files/NFLX_dataset_public_raw_last4outliers.json").votes

    short = votes["hrc"].str.replace(r"^\d+_(\d+)_(\d+)$", r"\1p_\2k", regex=True)
    assert means(votes.assign(hrc=short)) == pytest.approx(expected_means(reference_data, "nflx_public_4outliers"))
    assert len(votes) == 2370


def test_sujson_of_hdtv_5_gives_the_published_mos(reference_data):
    votes = read_votes(reference_data / "files/hdtv5.json").votes

    assert means(votes) == pytest.approx(published(reference_data, 5, "mos"))


def test_sujson_with_comparisons_and_a_mos_keeps_only_the_ratings(reference_data):
    table = read_votes(reference_data / "files/two-separate-and-pair-comparison-suJSON.json")

    assert rows(table, ("lab", "viewer", "hrc", "score")) == [
        ("AGH", "1", "1", 4),
        ("AGH", "1", "2", 3),
        ("AGH", "2", "1", 3),
        ("AGH", "2", "3", 4),
    ]
    assert "2 pair comparisons" in table.warnings[1]


def test_differences_of_zero_and_minus_one_are_scores(reference_data):
    table = read_votes(reference_data / "votes/frtv1_525_both.csv")

    assert table.votes["score"].count() == 12600
    assert not table.higher_is_better


def test_the_published_lists(reference_data):
    hrcs = read_hrcs((reference_data / "t1a15/hrcs.csv").read_bytes(), "hrcs.csv")
    scenes = read_scenes((reference_data / "t1a15/scenes.csv").read_bytes(), "scenes.csv")

    assert (len(hrcs), hrcs[3]) == (25, {"name": "4", "group": "2", "kbps": "128"})
    assert (len(scenes), scenes[0]) == (25, {"name": "a", "category": "B"})
