"""Whatever is saved however: the right votes, or a refusal; never other votes, and never a traceback."""

import csv
import io
import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.formats import parse_objective, parse_votes, read_hrcs, read_roster, read_scenes
from analysis.formats.json_documents import Provenance
from features.errors import InputError
from tests.analysis.formats.helpers import read, rows, xlsx
from tests.analysis.formats.test_documents import DATA_SET
from tests.analysis.formats.test_writers import WRITERS, votes_with

LABELS = st.sampled_from(["01", "1", "2", "NA", "Null", "café", "a b", "x,y", "p;q", 'say "a"', "Zoë", "h264", "k-3"])
NAMES = {
    "viewer": ["viewer", "Subject", "observer_id", "Tester No.", "USER ID"],
    "scene": ["scene", "SRC", "src_num", "Source", "content"],
    "hrc": ["hrc", "HRC Num", "Condition", "system"],
    "score": ["score", "Vote", "RATING"],
}
SAMPLES = [write(votes_with("a"), Provenance("x", "acr")) for write in WRITERS.values()]
SAMPLES += [DATA_SET.encode(), b",,Oslo,,Lyon,\nscene,hrc,1,2,1,2,MOS\npark,h1,5,4,3,2,3.5\nMean,,5,4,3,2\n"]
CELLS = st.sampled_from(
    [
        *("", "", "1", "4", "4,5", "0", "-1", "NA", "Good", "a", "b_c.mp4", "viewer", "scene", "hrc", "score", "file"),
        *("lab", "kind", "position", "name", "MOS", "max", "age", "QUALIFY", "Lab X HRC 1", "rating_type", "psnr"),
    ]
)


@st.composite
def saved_tables(draw):
    viewers, scenes, hrcs = (draw(st.lists(LABELS, min_size=2, max_size=4, unique=True)) for _ in range(3))
    stimuli = [(scene, hrc) for scene in scenes for hrc in hrcs]
    grades = st.sampled_from(draw(st.sampled_from([(1, 2, 3, 4, 5), (1.5, 2.25, 3, 4.5, 5)])))
    scores = {(viewer, *stimulus): draw(grades) for viewer in viewers for stimulus in stimuli}
    first, *others = scores
    scores[first] = 5
    gap = draw(st.sampled_from([None, *others]))
    blank, point, pad = (draw(st.sampled_from(c)) for c in (["", "NA", "-", "0", "-1"], ".,", ["", " "]))
    name = {role: draw(st.sampled_from(names)) for role, names in NAMES.items()}

    def cell(*key):
        return blank if key == gap else str(scores[key]).replace(".", point)

    layout = draw(st.sampled_from(["long", "stimulus-rows", "viewer-rows"]))
    if layout == "long":
        order = draw(st.permutations(range(4)))
        table = [[row[at] for at in order] for row in [list(name.values()), *([*key, cell(*key)] for key in scores)]]
    elif layout == "stimulus-rows":
        table = [[name["scene"], name["hrc"], *viewers]] + [[*s, *(cell(v, *s) for v in viewers)] for s in stimuli]
    else:
        table = [[name["viewer"], name["hrc"], *scenes]]
        table += [[v, hrc, *(cell(v, scene, hrc) for scene in scenes)] for v in viewers for hrc in hrcs]
    if layout != "long" and draw(st.booleans()):
        table = [[*table[0], "MOS", "Std dev"], *([*row, "3.1", "0.4"] for row in table[1:])]
        table += [[], ["Mean", "", *["3.2"] * (len(table[0]) - 2)]]
    table = draw(st.sampled_from([[], [["Test of May"]], [["Results, final"], ["Date", "2024-05-01"], []]])) + table
    table = [[f"{pad}{text}{pad}" for text in row] for row in table]
    expected = sorted(((*key, float(score)) for key, score in scores.items() if key != gap), key=str)
    if draw(st.integers(0, 9)) == 9:
        return xlsx(Data=table), expected
    text = io.StringIO()
    separator, ending = draw(st.sampled_from(",;\t")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    csv.writer(text, delimiter=separator, lineterminator=ending).writerows(table)
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))), expected


@pytest.mark.slow
@settings(max_examples=200)
@given(saved_tables())
def test_a_table_reads_the_same_however_it_was_saved(case):
    data, expected = case

    assert rows(read(data).votes.dropna(subset="score")) == expected


def read_or_refuse(data):
    with suppress(InputError):
        votes = parse_votes(data, "file").votes
        assert votes["score"].count() > 0
        assert (votes[["lab", "viewer", "scene", "hrc"]] != "").all(axis=None)


@pytest.mark.slow
@settings(max_examples=300)
@given(st.lists(st.lists(CELLS, max_size=6), max_size=6))
def test_any_grid_is_read_or_refused(grid):
    data = "\n".join(";".join(row) for row in grid).encode()

    read_or_refuse(data)
    for reader in (read_roster, read_scenes, read_hrcs, parse_objective):
        with suppress(InputError):
            assert len(reader(data, "file")) > 0


@settings(max_examples=200)
@given(st.sampled_from(SAMPLES), st.floats(0, 1), st.integers(0, 40), st.binary(max_size=6))
def test_a_damaged_file_is_read_or_refused(sample, where, cut, inserted):
    at = int(where * len(sample))

    read_or_refuse(sample[:at] + inserted + sample[at + cut :])


@pytest.mark.slow
@settings(max_examples=200)
@given(st.sampled_from(["sureal", "sujson"]), st.data())
def test_any_value_anywhere_in_a_document_is_read_or_refused(export, data):
    document = holder = json.loads(SAMPLES[list(WRITERS).index(export)])
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not (isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 4))):
            break
        holder = holder[key]
    holder[key] = data.draw(st.sampled_from([None, True, -1, 1e308, "", "x\0\ud800", [], [[1]], {}, {"a": []}]))

    read_or_refuse(json.dumps(document).encode())
