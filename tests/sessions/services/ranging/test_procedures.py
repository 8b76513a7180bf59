"""Simulated experts with known thresholds sit each procedure."""

import pytest

from sessions.models import Study
from tests.sessions.services.ranging.bench import Bench, experts, receiver_experts

# Receivers 1 to 24. From the top: 16 twice, 15 four times, 14 five times; the twelfth is receiver 20, alone at 13.
THRESHOLDS = [16, 12, 15, 11, 14, 10, 12, 14, 15, 11, 16, 10, 14, 12, 15, 11, 14, 10, 12, 13, 15, 14, 11, 10]


@pytest.mark.slow
def test_the_staircase_finds_the_threshold(bench):
    bench.open("tov", start=10)
    shown = bench.sit(experts([12.5] * 5))
    assert shown == [10, 11, 12, 13, 12] + [13, 12] * 4
    result = bench.record()["result"]
    assert (result["tov"], result["threshold"]["converged"]) == (12.5, True)
    assert "The threshold of visibility is 12.5 dB." in bench.page()


@pytest.mark.slow
def test_one_dull_and_one_eager_expert_do_not_move_the_threshold_of_a_ladder(bench):
    bench.open("tov", source=bench.add_ladder([-8, -6, -5, -4, -3, -1]))
    bench.sit(experts([-99, -4.5, -4.5, -3.5, 99]))
    record = bench.record()
    assert record["result"]["cycles"] == [[-3, -5]] * 5
    assert record["result"]["tov"] == -4
    first = record["sweeps"][0]
    assert [step["level"] for step in first["steps"]] == [-8, -6, -5, -4, -3]
    assert {press["seat"]: press["level"] for press in reversed(first["presses"])} == {1: -8, 2: -4, 3: -4, 4: -3}


def scripted(cycles):
    def presses(seat, level, asked):
        maximum, minimum = cycles[int(asked["part"].split()[1]) - 1]
        return seat < 5 and level == (maximum if asked["question"] == "visible" else minimum)

    return presses


@pytest.mark.slow
def test_the_worked_example_comes_out_of_the_presses(bench):
    bench.open("tov", start=19)
    bench.sit(scripted([(20, 12), (19, 13), (19, 14), (18, 14), (18, 15)]))
    assert bench.record()["result"]["tov"] == 16.25
    assert "<strong>The staircase</strong>" in bench.page()


@pytest.mark.slow
def test_a_run_that_does_not_converge_says_so_until_the_operator_accepts_it(bench):
    bench.open("tov", start=15)
    bench.sit(scripted([(16, 15), (16, 15), (17, 15), (17, 14), (18, 14)]))
    result = bench.record()["result"]
    assert (result["tov"], result["threshold"]["level"], result["threshold"]["converged"]) == (None, 15.75, False)
    assert "The run did not converge" in bench.page()
    assert "No run has given a TOV" in bench.operator.get(bench.series_url).text

    bench.command("accept")
    assert "15.75 dB, poorly converged" in bench.command("accept").text
    assert "<small>poorly converged</small>" in bench.operator.get(bench.series_url).text
    (entry,) = bench.study.audit_entries.all()
    assert entry.text == "Multipath, run 1: accepted 15.75 dB as a poorly converged TOV."


@pytest.mark.slow
def test_three_ascents_from_different_starts_find_the_point_of_unusability(bench):
    bench.open("pou", start=12)
    bench.sit(experts([], unusable_from=[14, 15, 16, 16.5, 30]))
    result = bench.record()["result"]
    starts = [start for start, _ in result["ascents"]]
    assert result["pou"] == 17
    assert len(set(starts)) == 3 and max(starts) <= 12
    assert "The point of unusability is 17 dB." in bench.page()


@pytest.mark.slow
def test_three_eight_twenty_four_names_the_median_receiver(bench):
    names = "\n".join(f"Set {number}" for number in range(1, 25))
    bench.open("receivers", source="hand", lowest=5, highest=17, with_pou="on", receiver_names=names)
    shown = bench.sit(receiver_experts(THRESHOLDS, biases=(-1, 0, 2), unusable_from=(14, 16, 17)), observers=3)
    result = bench.record()["result"]
    assert [receiver["threshold"] for receiver in result["receivers"]] == THRESHOLDS
    assert result["receivers"][0]["lowest_seen"] == [15, 16, None]
    assert (result["tov"], result["pou"]) == (13, 16)
    assert shown[-4:] == [13, 14, 15, 16]
    assert "The median TOV is 13 dB, on receiver 20 (Set 20). The median POU is 16 dB." in bench.page()


@pytest.mark.slow
def test_a_range_that_stops_short_of_the_receivers_thresholds_gives_no_tov(bench):
    bench.open("receivers", source="hand", lowest=13, highest=14)
    bench.sit(receiver_experts([5] * 24), observers=3)
    assert bench.record()["result"]["tov"] is None
    assert "The median TOV is 13 dB or lower" in bench.page()

    bench.open("receivers", source="hand", lowest=13, highest=14)
    bench.sit(receiver_experts([20] * 24), observers=3)
    assert "the median TOV is above 14 dB" in bench.page()


@pytest.mark.slow
def test_a_calibration_stands_beside_those_of_the_same_lab_that_the_user_may_see(bench):
    def calibrate(bench, threshold, held="2"):
        bench.open("calibration", source="hand", lowest=threshold - 1, highest=threshold, held_0=held)
        bench.sit(receiver_experts([threshold] * 24), observers=3)

    calibrate(Bench(name="Multipath"), 77)
    earlier = Bench(name="multipath")
    earlier.lab.operators.add(bench.lab.operators.get())
    calibrate(earlier, 12)
    calibrate(bench, 30, held="5")
    calibrate(bench, 14, held="2.0")
    page = bench.page()
    assert "is 2 dB above the median of 1 earlier calibration with the same held values, 12 dB" in page
    assert ">30.00<" in page and ">77.00<" not in page


@pytest.mark.slow
def test_a_series_sets_its_results_against_the_held_variable(bench):
    for delay, threshold in (("10", 9.5), ("2", 11.5)):
        bench.open("tov", held_0=delay)
        bench.sit(experts([threshold] * 5))
    page = bench.operator.get(bench.series_url).text
    assert "The TOV runs from 9.5 to 11.5 dB." in page
    assert "Multipath against Delay (µs)" in page
    assert page.index('<th scope="row">2</th>') < page.index('<th scope="row">10</th>')
    runs = bench.operator.get(bench.series_url.rstrip("/") + ".json").json()["runs"]
    assert [(run["held"], run["result"]["tov"]) for run in runs] == [
        ({"Delay (µs)": "10"}, 9.5),
        ({"Delay (µs)": "2"}, 11.5),
    ]


@pytest.mark.slow
def test_autoranging_carries_the_experts_levels_into_a_rating_study(bench):
    bench.open("tov")
    bench.sit(experts([9.5] * 5))
    bench.open("pou", lowest=17, start=19, step=0.5)
    bench.sit(experts([], unusable_from=[19.5] * 5))
    offered = bench.operator.get(f"{bench.series_url}new/autoranging/").context["form"].initial
    assert (offered["tov"], offered["pou"]) == ("9.5", "19.5")

    bench.open("autoranging", source="hand", tov=9.5, pou=19.5, steps=5)
    levels = bench.record()["offered_levels"]
    assert levels == [7.5, 9.5, 11.5, 13.5, 15.5, 17.5, 19.5]
    bench.command("look:2", level=levels)
    assert bench.show_next() == 11.5
    assert bench.seen_by(bench.tablets[0])["part"] == "Step 3 of 7"

    resized = [7.5, 9.5, 10.5, 12, 15.5, 17.5, 19.5, 14]
    assert "Include 17.5 dB" in bench.command("settle", level=resized, ticked=[0, 1, 2, 3, 7, 4]).text
    bench.command("drop:5", level=resized, ticked=[0, 1, 2, 3, 7, 4])
    assert (
        "The observers chose 7.5 dB"
        in bench.command("settle", level=bench.record()["offered_levels"], ticked=range(6)).text
    )

    assert "cannot create studies" in bench.operator.post(f"{bench.url}study/", {"name": "Rating"}, follow=True).text
    bench.operator.force_login(bench.study.coordinators.get())
    for _ in range(2):
        bench.operator.post(f"{bench.url}study/", {"name": "Rating"})
    study = Study.objects.get(name="Rating")
    assert [hrc.name for hrc in study.hrcs.all()] == ["15.5dB", "14dB", "12dB", "10.5dB", "9.5dB", "7.5dB"]
    assert (study.method_key, study.teams.count(), study.labs.get().name) == ("dsis", 2, "Oslo")
    assert study.teams.first().tapes.get().trials.count() == 4 + 5 + 2 * 3 * 6


def test_autoranging_on_a_ladder_offers_only_its_clips(bench):
    bench.open("autoranging", source=bench.add_ladder([0, 10, 11, 13, 16, 18, 20]), tov=9.5, pou=19.5, steps=5)
    assert bench.record()["offered_levels"] == [0, 10, 11, 13, 16, 18, 20]
    assert "has no clip at 12 dB" in bench.command("look:0", level=[12]).text


def test_experts_agree_on_a_comment_or_write_their_own(bench):
    bench.open("comment", source="hand", start=20, observers=3)
    bench.show_next()
    first, second, third = bench.tablets[:3]
    outdated = bench.press(first, {"group": "Ghosts"})["id"]
    bench.press(third, {"agrees_with": outdated})
    bench.press(second, {"group": "=Ghosts <b>left</b> of edges"})
    assert not bench.seen_by(third)["agrees"]
    bench.press(first, {"agrees_with": bench.seen_by(first)["group"]["id"]})
    bench.command("comment", seat=3, text="I see none")
    assert "I see none" not in str(bench.seen_by(first))

    page = bench.command("finish").text
    assert "2 of 3 observers agreed on the group&#x27;s comment. 1 of 3 wrote their own." in page
    assert "=Ghosts &lt;b&gt;left&lt;/b&gt; of edges" in page and "<b>left" not in page
    comments = bench.record()["result"]["comments"]
    assert (comments["agreeing"], comments["group"]["level"], comments["own"][0]["text"]) == ([1, 2], 20, "I see none")
