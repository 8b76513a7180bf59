"""The analysis beside statsmodels and sureal, and its growth with the panel. Run: python -m benchmarks.statistics

Needs VQWEB_REFERENCE_DATA. Each case runs in a fresh process on one thread, so that its peak memory is its own.
"""

import io
import multiprocessing
import os
import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.stats import analyze

Work = Callable[[], object]


class Cost(NamedTuple):
    seconds: float  # of CPU, in the best run
    megabytes: float  # the process's peak, with Python, its libraries and the votes


def read(name: str) -> pd.DataFrame:
    table = pd.read_csv(
        Path(os.environ["VQWEB_REFERENCE_DATA"], "votes", f"{name}.csv"), dtype=str, keep_default_na=False
    )
    return table.assign(score=pd.to_numeric(table["score"]))


def tenfold(votes: pd.DataFrame) -> pd.DataFrame:
    """Ten copies of each viewer, each with noise and gaps of its own, so that no work can be shared."""
    rng = np.random.default_rng(0)
    table = pd.concat([votes.assign(viewer=votes["viewer"] + f"-{copy}") for copy in range(10)], ignore_index=True)
    noise = rng.choice([-1, 0, 1], len(table), p=[0.05, 0.9, 0.05]) * (table["kind"] == "test")
    return table.assign(score=(table["score"] + noise).clip(1, 5).mask(rng.random(len(table)) < 0.002))


def our_anova() -> Work:
    votes = read("simulated_t1a15")
    return lambda: analyze(votes, only=["anova"])


def statsmodels_two_way() -> Work:
    import statsmodels.formula.api as smf

    votes = read("simulated_t1a15").query("kind == 'test'").dropna(subset="score")
    votes = votes.assign(viewer=votes["lab"] + votes["viewer"])
    warnings.simplefilter("ignore")  # viewers span the labs, so the design is short of full rank
    return lambda: smf.ols("score ~ viewer + hrc * scene + hrc * lab + scene * lab", votes).fit()


def our_screening_and_weighting() -> Work:
    votes = read("vqeg_hdtv_all")
    return lambda: (
        analyze(votes, screening="kurtosis-sureal", only=["scores"]),
        analyze(votes, model="consistency-weighted", only=["scores"]),
    )


def sureal_screening_and_weighting() -> Work:
    from sureal import BT500Model, P910AnnexEModel
    from sureal.dataset_reader import RawDatasetReader

    stimuli = [
        {
            "content_id": 0,
            "asset_id": number,
            "path": str(name),
            "os": dict(zip(own["viewer"], own["score"], strict=True)),
        }
        for number, (name, own) in enumerate(read("vqeg_hdtv_all").groupby(["scene", "hrc"]))
    ]
    dataset = SimpleNamespace(
        ref_score=5.0, ref_videos=[{"content_id": 0, "content_name": "all", "path": "all"}], dis_videos=stimuli
    )
    warnings.simplefilter("ignore")
    return lambda: [model(RawDatasetReader(dataset)).run_modeling() for model in (BT500Model, P910AnnexEModel)]


def whole_analysis() -> Work:
    votes = read("simulated_t1a15")
    return lambda: analyze(votes, screening="plan")


def whole_analysis_tenfold() -> Work:
    votes = tenfold(read("simulated_t1a15"))
    return lambda: analyze(votes, screening="plan")


def _cost(prepare: Callable[[], Work], runs: int) -> Cost:
    work, seconds = prepare(), []
    for _ in range(runs):
        start = time.process_time()
        with redirect_stdout(io.StringIO()):  # sureal prints every round
            work()
        seconds.append(time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(min(seconds), peak / 1e6)


def measure(prepare: Callable[[], Work], runs: int = 3) -> Cost:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        cost = pool.submit(_cost, prepare, runs).result()
    print(f"{prepare.__name__.replace('_', ' '):34} {cost.seconds:7.3f} CPU-s {cost.megabytes:6.0f} MB", flush=True)
    return cost


def main() -> int:
    if not os.environ.get("VQWEB_REFERENCE_DATA"):
        sys.exit("Set VQWEB_REFERENCE_DATA to the folder of reference votes.")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    anova, statsmodels = measure(our_anova), measure(statsmodels_two_way, runs=1)
    ours, sureal = measure(our_screening_and_weighting), measure(sureal_screening_and_weighting)
    whole, larger = measure(whole_analysis), measure(whole_analysis_tenfold, runs=1)
    at_least = {
        "ANOVA, times faster than statsmodels": (statsmodels.seconds / anova.seconds, 10),
        "Screening and weighting, times faster than sureal": (sureal.seconds / ours.seconds, 10),
    }
    at_most = {
        "ANOVA, MB": (anova.megabytes, 400),
        "Whole analysis, CPU-s": (whole.seconds, 5),
        "Ten times the viewers, times the CPU": (larger.seconds / whole.seconds, 10),
        "Ten times the viewers, times the memory": (larger.megabytes / whole.megabytes, 10),
    }
    checks = [(title, value, f"≥ {limit}", value >= limit) for title, (value, limit) in at_least.items()]
    checks += [(title, value, f"≤ {limit}", value <= limit) for title, (value, limit) in at_most.items()]
    print()
    for title, value, target, met in checks:
        print(f"{title:50} {value:7.1f} (target {target}){'' if met else '  MISSED'}")
    return int(not all(met for *_, met in checks))


if __name__ == "__main__":
    sys.exit(main())
