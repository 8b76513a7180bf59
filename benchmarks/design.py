"""How long a design takes to lay out, or to refuse. Run: python -m benchmarks.design"""

import sys
import time
from typing import Any

from sessions.design import DesignSpec, ImpossibleDesign, build_spec, make_plan

SEEDS = 3
# What is timed: side of the matrix, categories, groups, other settings, whether it is possible, CPU-seconds allowed.
CASES: dict[str, tuple[int, int, int, dict[str, Any], bool, float]] = {
    "25 × 25, 3 teams": (25, 5, 9, {"teams": 3, "tapes_per_team": 4}, True, 1),
    "25 × 25, 3 categories, 3 groups": (25, 3, 3, {"teams": 3, "tapes_per_team": 4}, True, 1),
    "100 × 100, 10 teams": (100, 5, 9, {"teams": 10}, True, 10),
    "100 × 100, 3 categories, 2 groups": (100, 3, 2, {"teams": 2, "tapes_per_team": 4}, True, 10),
    "25 × 25, one group: refused": (25, 5, 1, {"teams": 3}, False, 1),
    "100 × 100, one group: refused": (100, 5, 1, {}, False, 1),
}


def _design(side: int, categories: int, groups: int, settings: dict[str, Any]) -> DesignSpec:
    scenes = [{"name": f"s{n}", "category": f"c{n % categories}"} for n in range(side)]
    hrcs = [{"name": f"h{n}", "group": f"g{n * groups // side}"} for n in range(side)]
    return build_spec({"name": "Benchmark", "labs": ["X", "Y", "Z"], "scenes": scenes, "hrcs": hrcs, **settings})


def _time(spec: DesignSpec) -> tuple[float, bool]:
    start = time.process_time()
    try:
        make_plan(spec)
    except ImpossibleDesign:
        return time.process_time() - start, False
    return time.process_time() - start, True


def main() -> int:
    missed = False
    for title, (side, categories, groups, settings, possible, limit) in CASES.items():
        runs = [_time(_design(side, categories, groups, {**settings, "seed": seed})) for seed in range(SEEDS)]
        slowest = max(seconds for seconds, _ in runs)
        met = slowest < limit and all(made == possible for _, made in runs)
        missed |= not met
        print(f"{title:36} {slowest:6.2f} CPU-s, slowest of {SEEDS} (target {limit:g}){'' if met else '  MISSED'}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
