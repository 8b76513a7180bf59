import io
import json
import sys

import pytest

from sessions.design import read_design
from tests.features.video.samples import write_clip
from vqweb.cli import COMMANDS, main

DESIGN = 'name = "Łódź 画質"\nlabs = ["Tromsø"]\nhrcs_apart = "off"\nscenes_apart = "off"\n'
DESIGN += "".join(f'[[{kind}]]\nname = "{name}"\n' for kind in ("scenes", "hrcs") for name in "港湾森林")


@pytest.fixture(params=["cp1252", "ascii", "cp932"])
def run(request, monkeypatch):
    """Gives the status, and the bytes of both outputs."""

    def run_command(*words):
        streams = {name: io.TextIOWrapper(io.BytesIO(), request.param) for name in ("stdout", "stderr")}
        with monkeypatch.context() as patch:
            for name, stream in streams.items():
                patch.setattr(sys, name, stream)
            try:
                status = main([*map(str, words)])
            except SystemExit as end:
                status = end.code
        return status, *(stream.detach().getvalue() for stream in streams.values())

    return run_command


@pytest.fixture
def votes(tmp_path):
    rows = (
        f"{v},{s},{h},{2 + n + (v + m) % 2}" for v in range(4) for m, s in enumerate("ab") for n, h in enumerate("żš")
    )
    (tmp_path / "votes.csv").write_text("\n".join(["viewer,scene,hrc,score", *rows]), "utf-8")
    return tmp_path / "votes.csv"


def test_results_are_printed_with_signs_spelt_and_names_escaped(run, votes):
    status, printed, _ = run("analyze", votes, "--reference", "š")

    assert status == 0
    assert b"\\u017c" in printed
    assert b"\\u2212" not in printed


def test_json_and_design_files_keep_every_name(run, votes, tmp_path):
    (tmp_path / "design.toml").write_text(DESIGN, "utf-8")

    assert {score["hrc"] for score in json.loads(run("analyze", votes, "--json")[1])["scores"]} == {"ż", "š"}
    assert read_design(run("plan", tmp_path / "design.toml", "--toml")[1], "a") == read_design(DESIGN.encode(), "b")


def test_the_other_commands_their_help_and_their_errors_print(run, tmp_path):
    (tmp_path / "design.toml").write_text(DESIGN, "utf-8")

    assert run("plan", tmp_path / "design.toml")[1].startswith(b"\\u0141")
    assert b"48, 6 frames" in run("measure", write_clip(tmp_path / "a.mp4"))[1]
    status, _, error = run("analyze", tmp_path / "Ł.csv")
    assert (status, b"\\u0141.csv" in error) == (2, True)
    assert [run(command, "--help")[0] for command in COMMANDS] == [0] * len(COMMANDS)
