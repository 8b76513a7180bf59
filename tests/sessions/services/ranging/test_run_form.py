"""What the form of a new run carries over, warns of and refuses."""

import pytest

from sessions.models.ranging import RangingRun
from tests.sessions.services.ranging.bench import experts

COARSE = {"lowest": 5, "highest": 25, "step": 5, "observers": 1, "quorum": 1}


def offered(bench, procedure, *names, query=""):
    form = bench.operator.get(f"{bench.series_url}new/{procedure}/{query}").context["form"]
    return [form[name].value() for name in names]


def turn_at_15_and_10(bench):
    bench.sit(experts([12]), observers=1)
    result = bench.record()["result"]
    assert result["cycles"] == [[15, 10]] * 5
    return result


@pytest.mark.slow
def test_steps_wider_than_the_limit_are_warned_of_and_may_still_be_run(bench):
    warning = bench.ask_for("tov", **COARSE).context["warning"]
    assert "Every step is wider than the convergence limit, 3 dB" in warning
    assert "raise the limit to 5 dB" in warning
    assert "raise the limit to 10 dB" in bench.ask_for("tov", **COARSE | {"step": 10}, warned=warning).text
    assert not RangingRun.objects.exists()
    bench.open("tov", **COARSE, warned=warning)
    assert turn_at_15_and_10(bench)["caution"] == "not converged"


@pytest.mark.slow
def test_a_wider_limit_lets_coarse_steps_converge(bench):
    bench.open("tov", **COARSE, convergence_limit=5)
    result = turn_at_15_and_10(bench)
    assert (result["tov"], result["caution"]) == (12.5, "")
    assert "spans 5 dB, which is within 5 dB" in bench.page()
    assert offered(bench, "tov", "convergence_limit") == ["5"]

    # A run that an earlier release stored has no limit of its own.
    del bench.run.setting_values["convergence_limit"]
    bench.run.save(update_fields=["setting_values"])
    assert "spans 5 dB, more than 3 dB" in bench.page()


def test_one_wide_gap_in_a_ladder_is_named(bench):
    page = bench.ask_for("tov", source=bench.add_ladder([1, 2, 8, 9])).text
    assert "The step from 2 dB to 8 dB is wider than the convergence limit" in page


@pytest.mark.slow
def test_every_procedure_starts_with_the_last_ladder_and_observers(bench):
    ladder = bench.add_ladder(range(10))
    bench.open("tov", source=ladder, observers=3, quorum=2)
    bench.command("stop")
    for procedure in ("autoranging", "comment", "pou", "tov"):
        assert offered(bench, procedure, "source", "observers") == [ladder, 3]
    assert offered(bench, "receivers", "source") == [ladder]

    bench.open("comment", source="hand", start=4, observers=1)
    assert offered(bench, "tov", "source", "observers", "quorum") == ["clock", 1, 1]
    assert offered(bench, "autoranging", "source", "observers", query="?like=1") == [ladder, 3]


@pytest.mark.parametrize(
    ("levels", "cause"),
    [
        ([0, 10, 15, 20], "At least 5 levels must lie from the TOV, 10 dB, to below the POU, 20 dB, and only 2 do."),
        ([10, 11, 12, 13, 14], "One level must lie below the TOV, 10 dB, and none does."),
    ],
)
def test_a_ladder_too_short_for_six_levels_is_refused_with_the_cause(bench, levels, cause):
    page = bench.ask_for("autoranging", source=bench.add_ladder(levels), tov=10, pou=20, steps=8).text
    assert f"has too few clips to choose six levels from. {cause}" in page
    assert not RangingRun.objects.exists()


def test_too_few_steps_are_named_on_the_console_and_when_settling(bench):
    bench.open("autoranging", source="hand", tov=10, pou=20, steps=2)
    assert "too few steps" in bench.operator.get(f"{bench.url}console/").text
    refusal = bench.command("settle", level=[5, 10, 15, 20])
    assert "and only 2 do" in str(*refusal.context["messages"])
    assert "too few steps" not in bench.command("divide", count=5).text
