import pytest

from analysis.services.results.stored_results import freshness
from sessions.design import build_spec
from tests.dashboards import count_queries, dashboard_pages, finished_study


def design(*, labs, viewers, side):
    return build_spec(
        {
            "name": "Codec comparison",
            "labs": [f"Lab {number}" for number in range(labs)],
            "viewers_per_team": viewers,
            "teams": side // 2,
            "tapes_per_team": side // 2,
            "shared_hrcs": ["h0"],
            "hrcs_apart": "off",
            "scenes_apart": "off",
            "scenes": [{"name": f"s{number}"} for number in range(side)],
            "hrcs": [{"name": f"h{number}"} for number in range(side + 1)],
        }
    )


@pytest.mark.slow
def test_no_dashboard_page_makes_more_queries_for_a_larger_study(client, run_jobs):
    counts = []
    for spec in (design(labs=2, viewers=3, side=4), design(labs=4, viewers=9, side=6)):
        study = finished_study(spec)
        run_jobs()
        assert freshness(study).state == "current"
        client.force_login(study.coordinators.get())
        counts.append({name: count_queries(client, url) for name, url in dashboard_pages(study).items()})
    assert counts[1] == counts[0]
