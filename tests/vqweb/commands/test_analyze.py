import json
import subprocess
import sys

import pytest

from tests.analysis.formats.helpers import xlsx
from tests.analysis.simulation import simulate
from vqweb.cli import main


@pytest.fixture
def analyze(capsys):
    def run(*words):
        assert main(["analyze", *map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return run


@pytest.fixture
def votes_file(tmp_path):
    votes = simulate()
    votes.assign(score=votes.score.round().clip(1, 5)).to_csv(tmp_path / "votes.csv", index=False)
    return tmp_path / "votes.csv"


def test_real_votes_from_four_labs(analyze, reference_data):
    wanted = json.loads((reference_data / "expected/frtv1_525_both.json").read_text())
    result = analyze(reference_data / "votes/frtv1_525_both.csv")
    assert (result["votes"], len(result["viewers"]), len(result["scores"])) == (12600, 140, 160)
    for scores, stimuli in [
        (result["scores"], wanted["sureal"]["mos"]["stimuli"]),
        *((result["labs"][lab]["scores"], own["stimuli"]) for lab, own in wanted["per_lab"].items()),
    ]:
        assert [row["mean"] for row in scores] == pytest.approx(
            [stimuli[row["scene"]][row["hrc"]]["score"] for row in scores]
        )
    promised = {
        "viewers": "lab viewer accepted reasons bias inconsistency",
        "scores": "scene hrc n mean sd se ci95 min max",
        "lab_pairs": "a b pearson agree_ranking agree_tie unconfirmed disagree",
        "anova": "term df ss_type1 ss_type3 error_term f p",
    }
    for key, fields in promised.items():
        assert set(fields.split()) <= set(result[key][0])
    assert {"axes", "hrcs", "scenes"} <= set(result["ammi"])
    assert result["settings"]["formula"].endswith("Higher is worse.")


def test_the_simulated_study_under_the_plan(analyze, reference_data):
    wanted = json.loads((reference_data / "expected/simulated_t1a15.json").read_text())
    result = analyze(reference_data / "votes/simulated_t1a15.csv", "--screening", "plan", "--only", "viewers,scores")
    assert set(result) == {"viewers", "scores", "settings", "unavailable", "warnings"}
    out = [(row["lab"], row["viewer"]) for row in result["viewers"] if not row["accepted"] and row["reasons"]]
    assert out == [(row["lab"], row["viewer"]) for row in wanted["rejected"]]
    assert {(row["scene"], row["hrc"]): row["mean"] for row in result["scores"]} == pytest.approx(
        {(row["scene"], row["hrc"]): row["mean"] for row in wanted["scores"]}
    )


def test_objective_measures_join_the_json_and_the_report(analyze, votes_file, tmp_path):
    lines = [f"{row['scene']},{row['hrc']},{10 * row['mean'] + 3}" for row in analyze(votes_file)["scores"]]
    (tmp_path / "measures.csv").write_text("\n".join(["scene,hrc,exact", *lines]))
    report = tmp_path / "report.html"
    result = analyze(votes_file, "--objective", tmp_path / "measures.csv", "--only", "objective", "--report", report)
    assert result["objective"]["exact"]["pearson"] == pytest.approx(1)
    assert "scores" not in result
    assert all(words in report.read_text("utf-8") for words in (">exact<", "Analysis of variance", "SHA-256"))


def test_a_measure_that_a_spreadsheet_failed_to_compute_is_named(analyze, votes_file, tmp_path):
    rows = [[row["scene"], row["hrc"], row["mean"], row["mean"] ** 2] for row in analyze(votes_file)["scores"]]
    rows[0][3] = "#DIV/0!"
    (tmp_path / "measures.xlsx").write_bytes(xlsx(Data=[["scene", "hrc", "whole", "holed"], *rows]))
    warnings = analyze(votes_file, "--objective", tmp_path / "measures.xlsx")["warnings"]
    named = [warning for warning in warnings if "no usable number" in warning]
    assert named == [f"holed has no usable number for 1 stimulus ({rows[0][0]} × {rows[0][1]})."]


def test_text_gives_the_answer_and_the_table(votes_file, capsys):
    assert main(["analyze", str(votes_file), "--only", "scores", "--reference", "h0"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "18 viewers gave 288 votes to 16 stimuli, whose DMOS" in printed
    assert "h0 s0 18 5.00 0.00" in printed
    assert "ANOVA" not in printed


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--screening", "strict"], 'no screening rule "strict". Choose from: none, plan'),
        (["--model", "median"], 'no score model "median"'),
        (["--only", "scores,anvoa"], 'no key "anvoa"'),
        (["--reference", "h9"], 'votes.csv: no test vote has the HRC "h9"'),
        (["--predictors", "a"], "--objective"),
        (["--report", "{folder}/nowhere/report.html"], "report.html: the report cannot be written"),
        (["--report", "{folder}/votes.csv"], "would overwrite its own input"),
    ],
)
def test_bad_options_exit_with_2_and_change_nothing(votes_file, capsys, words, cause):
    before = votes_file.read_bytes()
    assert main(["analyze", str(votes_file), "--json", *(word.format(folder=votes_file.parent) for word in words)]) == 2
    printed = capsys.readouterr()
    assert (printed.out, cause in printed.err, votes_file.read_bytes()) == ("", True, before)


@pytest.mark.slow
def test_a_report_needs_no_django(votes_file, tmp_path):
    script = (
        "import sys; from vqweb.cli import main; assert main(sys.argv[1:]) == 0; assert 'django' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, "analyze", votes_file, "--report", tmp_path / "out.html"], check=True)
    assert "<svg" in (tmp_path / "out.html").read_text("utf-8")
