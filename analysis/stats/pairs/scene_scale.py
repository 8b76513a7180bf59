"""One scene's scale, or the pooled one: scores, intervals, differences, and what is awkward about them."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, compress

import numpy as np

from analysis.stats.pairs.graph import unbeaten
from analysis.stats.pairs.models import PAIR_MODELS, PairModel, scale, scaled_group
from analysis.stats.pairs.result import PairDifference, PairScore, PairSettings, WinMatrix
from analysis.stats.pairs.tally import Tally
from analysis.stats.records import Floats, count, listing

FEWEST_DRAWS = 40  # below this, no draw lies beyond the 2.5th percentile
FEW_VIEWERS = 5  # under this, statistics of the panel itself are noise
_NOISE = 1e-4  # a difference that the search for the maximum could leave between equal scores


@dataclass
class SceneScale:
    tally: Tally
    settings: PairSettings
    before_fit: Callable[[], None]

    @property
    def model(self) -> PairModel:
        return PAIR_MODELS[self.settings.model]

    @cached_property
    def reference(self) -> int | None:
        name = self.settings.reference
        return self.tally.hrcs.index(name) if name is not None and name in self.tally.hrcs else None

    @cached_property
    def wins(self) -> Floats:
        return self.tally.wins()

    @cached_property
    def means(self) -> Floats:
        self.before_fit()
        return scale(self.wins, self.model, self.reference)

    @cached_property
    def attempts(self) -> int:
        """Drawing from one viewer would give intervals without any width."""
        return self.settings.draws if len(self.tally.viewers) > 1 and not np.isnan(self.means).all() else 0

    @cached_property
    def draws(self) -> Floats:
        """The scores of each draw of viewers in which every scaled HRC has an answer."""
        # Seeded by the scene's name too, so that other scenes do not change this one's intervals.
        random = np.random.default_rng([self.settings.seed, zlib.crc32((self.tally.scene or "").encode())])
        size, scaled = len(self.tally.viewers), ~np.isnan(self.means)
        reference = None if self.reference is None else int(scaled[: self.reference].sum())
        found = np.full((self.attempts, len(scaled)), np.nan)
        fitted: dict[bytes, Floats] = {}  # a few viewers give the same draw again and again
        for scores in found:
            weights = np.bincount(random.integers(size, size=size), minlength=size)
            if (key := weights.tobytes()) not in fitted:
                self.before_fit()
                fitted[key] = scale(self.tally.wins(weights)[scaled][:, scaled], self.model, reference)
            scores[scaled] = fitted[key]
        return found[~np.isnan(found[:, scaled]).any(axis=1)]

    def scores(self) -> list[PairScore]:
        low, high = interval(self.draws)
        compared = (self.wins + self.wins.T).sum(axis=1) - self.wins.diagonal()
        return [
            PairScore(scene=self.tally.scene, hrc=hrc, n=round(n), mean=mean, low=below, high=above)
            for hrc, n, mean, below, above in zip(self.tally.hrcs, compared, self.means, low, high, strict=True)
        ]

    def matrix(self) -> WinMatrix:
        return WinMatrix(
            scene=self.tally.scene,
            hrcs=self.tally.hrcs,
            wins=self.wins.tolist(),
            viewers=len(self.tally.viewers),
            skipped_draws=self.attempts - len(self.draws),
        )

    def differences(self) -> list[PairDifference]:
        ranked = [place for place in np.argsort(-self.means, kind="stable") if not np.isnan(self.means[place])]
        better, worse = np.array(list(combinations(ranked, 2)), dtype=np.intp).reshape(-1, 2).T
        gaps = self.means[better] - self.means[worse]
        figures = gaps, self.model.preference(gaps), *interval(self.draws[:, better] - self.draws[:, worse])
        return [
            PairDifference(
                scene=self.tally.scene,
                better=self.tally.hrcs[first],
                worse=self.tally.hrcs[second],
                difference=gap,
                preference=share,
                low=low,
                high=high,
                significant=None if np.isnan(low) else bool(low > _NOISE),
            )
            for first, second, gap, share, low, high in zip(better, worse, *figures, strict=True)
        ]

    def warnings(self) -> list[str]:
        subject = "Pooled scenes" if self.tally.scene is None else f"Scene {self.tally.scene}"
        return [f"{subject}: {text}" for text in (*self._about_scores(), *self._about_intervals())]

    def _about_scores(self) -> list[str]:
        hrcs, found = self.tally.hrcs, []
        group = scaled_group(self.wins, self.reference)
        members = list(compress(hrcs, group))
        if len(members) == 1:
            return [f"{members[0]} was compared only with itself, so there are no scores."]
        if self.settings.reference is not None and self.reference is None:
            found.append(f"the reference {self.settings.reference} was not shown, so the mean is 0 instead.")
        if not group.all():
            found.append(
                f"no comparison joins {listing(compress(hrcs, ~group))} to {listing(members)}, "
                "so only the latter are scaled."
            )
        if winners := listing(compress(members, unbeaten(self.wins[group][:, group] > 0))):
            if np.isnan(self.means).all():
                outcome = f"no finite {self.model.name} scores fit the choices. Compare HRCs that are closer in quality"
            else:
                outcome = "the size of that lead rests on the prior, and not on the choices"
            found.append(f"{winners} never lost to the others, so {outcome}.")
        elif np.isnan(self.means).all():
            found.append("the search for the scores did not settle, so there are none.")
        return found

    def _about_intervals(self) -> list[str]:
        if not self.settings.draws or np.isnan(self.means).all():
            return []
        if not self.attempts:
            return ["intervals need more than one viewer."]
        found = []
        if skipped := self.attempts - len(self.draws):
            outcome = "there are no intervals" if len(self.draws) < FEWEST_DRAWS else "the intervals may be too narrow"
            found.append(f"{skipped:,} of {count(self.attempts, 'draw')} had no answer and were skipped, so {outcome}.")
        if (viewers := len(self.tally.viewers)) < FEW_VIEWERS and len(self.draws) >= FEWEST_DRAWS:
            found.append(f"intervals drawn from only {viewers} viewers are likely to be too narrow.")
        return found


def interval(draws: Floats) -> Floats:
    if len(draws) < FEWEST_DRAWS or not draws.size:
        return np.full((2, draws.shape[1]), np.nan)
    return np.percentile(draws, [2.5, 97.5], axis=0)
