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
    ("reader", "data", "message"),
    [
        (read_roster, b"age,job\n3,x\n", 'no column is headed "name"'),
        (read_roster, b"name,age\n,3\n", "row 2: this viewer has no name"),
        (read_roster, b"name,age\nNg, Zoe,3\n", "row 2: this row has more cells"),
        (read_scenes, b"scene\na\na\n", 'row 3: the scene "a" is also in row 2'),
        (read_hrcs, b'hrc,kbps\na,"1,536"\n', "thousands separator"),
        (parse_objective, b"scene,hrc,psnr\na,b,1\na,b,2\n", "row 3: this stimulus has a row already"),
        (parse_objective, b"scene,hrc,psnr\na,b,1\na,c,high\na,d,2\n", 'row 3, column C: "high" is not a number'),
        (parse_objective, b"scene,hrc,psnr\na,b,31,5\n", "decimal comma"),
        (parse_objective, b"clip name,psnr\n", "no rows"),
    ],
)
def test_refusals(reader, data, message):
    with pytest.raises(InputError, match=message):
        reader(data, "list.csv")
