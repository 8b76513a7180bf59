import json

import pytest

from sessions.design import PRESETS, load_preset, read_design, write_design
from tests.sessions.design.designs import design
from vqweb.cli import main

SETTINGS = """name = "Codec comparison"
method = "dsis"
labs = ["Oslo", "Lyon"]
teams = 2
tapes_per_team = 2
viewers_per_team = 12
seats = 3
shared_hrcs = ["h06"]
null_checks = 1
repeat_checks = 1
"""
LISTS = "".join(f'[[scenes]]\nname = "scène {n}"\ncategory = "c{n % 4}"\n' for n in range(8)) + "".join(
    f'[[hrcs]]\nname = "h{n:02}"\ngroup = "g{n // 3}"\n' for n in range(1, 12)
)
FILE = SETTINGS + LISTS


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_reads_back_whole(name):
    assert read_design(write_design(load_preset(name)).encode(), "x.toml") == load_preset(name)


def test_awkward_text_reads_back_whole():
    wording = {"instructions": 'Se på "bildet"\n\\ [x]', "language": "nb", "grades": list("abcde")}
    spec = design(name='A "b" \\ = #', presentation={"wording": wording}, holes=[{"scene": "s01", "hrc": "h02"}])
    assert read_design(write_design(spec).encode(), "x.toml") == spec


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(encoding):
    assert read_design(FILE.replace("\n", "\r\n").encode(encoding), "x") == read_design(FILE.encode(), "x")


def test_plan_prints_the_documented_json(tmp_path, capsys):
    path = tmp_path / "study.toml"
    path.write_text(FILE, encoding="utf-8")
    plans = []
    for seed in ("7", "7", "8"):
        assert main(["plan", str(path), "--seed", seed, "--json"]) == 0
        plans.append(json.loads(capsys.readouterr().out))
    assert plans[0] == plans[1] and plans[0]["teams"] != plans[2]["teams"]
    red, green = plans[0]["teams"]
    assert set(red["hrcs"]) & set(green["hrcs"]) == {"h06"}
    assert [(tape["name"], len(tape["trials"]), len(tape["warm_ups"])) for tape in red["tapes"]] == [
        ("R1", 26, 6),
        ("R2", 26, 6),
    ]
    assert {"position", "kind", "scene", "hrc", "reference_first"} <= set(red["tapes"][0]["trials"][0])
    assert [(lab["name"], len(lab["subteams"])) for lab in plans[0]["labs"]] == [("Oslo", 8), ("Lyon", 8)]


def test_plan_prints_a_preset_as_text_and_as_a_file_to_edit(capsys):
    assert main(["plan", "t1a15"]) == 0
    assert "Sub-team 1 (Green): G1 G4 G2 G3" in capsys.readouterr().out
    assert main(["plan", "two-team", "--toml", "--seed", "4"]) == 0
    assert read_design(capsys.readouterr().out.encode(), "x") == load_preset("two-team").changed(seed=4)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (FILE.replace("teams = 2", "teams = 0"), "teams: should be greater than or equal to 1 (found 0)"),
        (FILE.replace("teams = 2", "teams = true"), "teams: should be a number"),
        (FILE.replace("seats = 3", "seats = 25"), "seats: should be less than or equal to 24"),
        (FILE.replace("seats", "seets"), 'seets: there is no such setting. Did you mean "seats"?'),
        (FILE.replace("teams = 2", "teams = "), "line 4"),
        (FILE.replace('["h06"]', '["h6"]'), 'shared_hrcs: there is no HRC "h6". Did you mean "h06"?'),
        (FILE.replace('"dsis"', '"mushra"'), 'no method "mushra"'),
        (FILE.replace('"h02"', '"h01"'), '"h01" is listed 2 times'),
        (FILE.replace('"h02"', '"0"'), "name of the null check"),
        (FILE.replace('name = "h02"', ""), "hrcs, entry 2, name: this is needed"),
        (FILE + "seed = 3\n", "belongs above the first [table]"),
        (FILE + '[presentation.wording]\ngrades = ["a"]\n', "5 grades, but 1 labels"),
        (FILE.replace('"g0"', '"g1"').replace('"g2"', '"g1"'), 'HRC group "g1" fills'),
        (SETTINGS, "scenes: this is needed"),
        (FILE.encode("cp1252"), "line 12 is not UTF-8"),
        (None, "no such file or preset"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bad_file_gets_one_message_with_file_place_and_cause(content, words, tmp_path, capsys):
    path = tmp_path / "study.toml"
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    assert main(["plan", str(path), "--json"]) == 2
    printed = capsys.readouterr()
    assert printed.out == "" and printed.err.count("\n") == 1
    assert "study.toml: " in printed.err and words in printed.err
