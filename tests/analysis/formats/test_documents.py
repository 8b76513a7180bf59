import json

import pytest

from features.errors import InputError
from tests.analysis.formats.helpers import read, rows

DATA_SET = '''"""A data set."""
import numpy as np
folder = 'C:\\data' + '/clips'
ref_score = 5.0
ref_videos = [{'content_id': 0, 'content_name': 'park', 'path': folder + '/park.yuv'}]
dis_videos = [
    {'content_id': 0, 'asset_id': 0, 'path': folder + '/park.yuv', 'os': {'ann': [5, 4], 'bo': np.nan}},
    {'content_id': 0, 'asset_id': 1, 'path': folder + '/park_low.yuv', 'os': {'ann': +2, 'bo': float('NaN')}},
]
'''


def test_a_python_data_set_is_parsed():
    assert rows(read(DATA_SET, "set.py")) == [
        ("ann", "park", "low", 2),
        ("ann", "park", "ref", 4),
        ("ann", "park", "ref", 5),
        ("bo", "park", "low", None),
        ("bo", "park", "ref", None),
    ]


@pytest.mark.parametrize("line", ["open({path!r}, 'w')", "x = open({path!r}, 'w')", "dis_videos[0]['os'] = []"])
def test_python_is_never_run(tmp_path, line):
    witness = tmp_path / "ran"

    with pytest.raises(InputError, match=r"line 10: .* would have to be run"):
        read(DATA_SET + line.format(path=str(witness)), "set.py")
    assert not witness.exists()


def test_text_that_doubles_on_every_line_is_refused():
    with pytest.raises(InputError, match="would have to be run"):
        read("a = 'x'\n" + "a = a + a\n" * 60, "set.py")


def sureal(*opinions):
    videos = [{"content_id": 0, "asset_id": n, "path": f"{n}.yuv", "os": given} for n, given in enumerate(opinions)]
    return json.dumps({"ref_videos": [{"content_id": 0}], "dis_videos": videos})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sureal([1, 2], [3]), "from 1 to 2 scores"),
        (sureal(None), r'dis_videos\[0\]: it has no "os"'),
        (sureal([1, "bad vote"]), r'dis_videos\[0\].os: "bad vote" is not a score'),
        (sureal({"a": 1, "b": 2}).replace('"b"', '"a"'), 'the key "a" twice'),
        ('{"dis_videos": [', "line 1: this is not valid JSON"),
        ('{"votes": []}', "neither a sureal data set"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text, "set.json")


def test_sujson_with_two_questions_asks_which():
    document = {
        "pvs": [{"id": 1, "src_id": 1, "hrc_id": 2}],
        "subjects": [{"id": 7}],
        "trials": [{"id": 1, "subject_id": 7, "pvs_id": 1, "score_id": [1, 2]}],
        "scores": [{"id": n, "question_id": n, "pvs_id": 1, "score": 2 * n} for n in (1, 2)],
    }

    with pytest.raises(InputError, match='questions "1", "2"'):
        read(json.dumps(document))
    assert rows(read(json.dumps(document), keep={"question": "2"})) == [("7", "1", "2", 4)]
