import math

import pytest

from analysis.formats import parse_objective, read_hrcs, read_roster, read_scenes
from features.errors import InputError
from tests.analysis.formats.helpers import xlsx


@pytest.mark.parametrize(
    "data",
    [
        "Name,Age\nZoë Ng,34\n".encode(),
        "Recruits for May\n\nFirst name;Surname;Age\r\nZoë;Ng;34\r\n\r\nTotal;;1\r\n".encode("cp1252"),
        xlsx(People=[["Participant ID", "Participant name", "Age"], [7, "Zoë Ng", 34]], Empty=[]),
    ],
    ids=["plain", "as saved", "workbook"],
)
def test_rosters(data):
    assert read_roster(data, "roster") == [{"name": "Zoë Ng", "Age": "34"}]


def test_a_bare_list_of_names():
    assert read_scenes(b"01\nNA\n", "scenes.txt") == [{"name": "01", "category": ""}, {"name": "NA", "category": ""}]


def test_hrcs():
    data = b"Condition;Group;Bit rate (kbit/s)\nNull;a;\nh1;b;56,5\nh2;b;384 kbps\n"

    assert [tuple(row.values()) for row in read_hrcs(data, "h")] == [
        ("Null", "a", ""),
        ("h1", "b", "56.5"),
        ("h2", "b", "384"),
    ]


def test_megabits_become_kilobits():
    assert read_hrcs(b"hrc,Bit rate (Mbit/s)\na,1.536\n", "h")[0]["kbps"] == "1536"


def test_objective_scores():
    table = parse_objective(b"Title\nSRC;HRC;note;PSNR;VMAF\n01;NA;ok;31,5;\n01;ref;ok;inf;100\nMean;;;31,5;100\n", "o")

    assert list(table) == ["scene", "hrc", "PSNR", "VMAF"]
    assert table.fillna(math.inf).to_numpy().tolist() == [["01", "NA", 31.5, math.inf], ["01", "ref", math.inf, 100]]


@pytest.mark.parametrize(
    "data",
    [
        b"scene,hrc,size,psnr,kbps\na,b,1080p,31.25,384.125\n",
        b"scene,hrc,psnr,kbps\na,b,31.250,384.125\n",
        b"scene;hrc;psnr;kbps\na;b;31,25;384,125\n",
        xlsx(Notes=[["Scene", "by scene"]], Scores=[["scene", "hrc", "psnr", "kbps"], ["a", "b", 31.25, 384.125]]),
    ],
    ids=["points", "fixed decimals", "commas", "beside a sheet of notes"],
)
def test_three_decimals_are_no_thousands(data):
    assert parse_objective(data, "o").to_numpy().tolist() == [["a", "b", 31.25, 384.125]]


@pytest.mark.parametrize(
    ("reader", "data", "message"),
    [
        (read_roster, b"age,job\n3,x\n", 'no column is headed "name"'),
        (read_roster, b"name,age\n,3\n", "row 2: this viewer has no name"),
        (read_roster, b"name,age\nNg, Zoe,3\n", "row 2: this row has more cells"),
        (read_scenes, "scene\n港口夜景\n".encode("gb18030"), "encoding. Save it as UTF-8 or as a workbook"),
        (read_scenes, b"scene\na\na\n", 'row 3: the scene "a" is also in row 2'),
        (read_hrcs, b'hrc,kbps\na,"1,536"\n', "thousands separator"),
        (parse_objective, b"scene,hrc,psnr\na,b,1\na,b,2\n", "row 3: this stimulus has a row already"),
        (parse_objective, b"scene,hrc,psnr\na,b,1\na,c,high\na,d,2\n", 'row 3, column C: "high" is not a number'),
        (parse_objective, b"scene,hrc,psnr\na,b,31,5\n", "decimal comma"),
        (parse_objective, b'scene,hrc,psnr,kbps\na,b,31.125,"1,500"\n', '"1,500" in the column "kbps" may have'),
        (parse_objective, b"scene;hrc;psnr;bits\na;b;31,5;1.500\n", '"1.500" in the column "bits" may have'),
        (parse_objective, b"scene;hrc;vmaf;kbps\na;b;31;384\na;c;80;1.500\n", "thousands separator"),
        (parse_objective, xlsx(S=[["scene", "hrc", "kbps"], ["a", "b", "1,500"]]), "thousands separator"),
        (parse_objective, b"scene;hrc;psnr;kbps\na;b;31;1 500\n", 'row 2, column D: write "1 500" without'),
        (parse_objective, b"scene,hrc,ssim,psnr\na,b,0.9,31.5 dB\n", 'write "31.5 dB" without a unit'),
        (parse_objective, xlsx(A=[["scene", "hrc"]], B=[["scene", "hrc"]]), "several sheets"),
        (parse_objective, b"clip name,psnr\n", "no rows"),
    ],
)
def test_refusals(reader, data, message):
    with pytest.raises(InputError, match=message):
        reader(data, "list.csv")
