"""The measures on their own: how many things they measure, and whether they follow the HRC or the scene."""

import numpy as np
import pandas as pd

from analysis.stats.records import Record

FEWEST_SHOWN = 3
"""GTE read a third component although its eigenvalue was under 1."""


class Component(Record):
    eigenvalue: float
    share: float
    loadings: dict[str, float]
    """Each measure's correlation with the component."""
    best: str


class Components(Record):
    stimuli: int
    components: list[Component] = []
    reason: str | None = None


class VarianceSplit(Record):
    measure: str
    hrc: float | None = None
    scene: float | None = None
    interaction: float | None = None
    reason: str | None = None


def varying(values: pd.DataFrame) -> list[str]:
    """The columns that differ by more than rounding."""
    return [name for name in values if values[name].std() > 1e-12 * values[name].abs().max()]


def principal_components(values: pd.DataFrame) -> Components:
    """Of the correlation matrix, over the stimuli that have every measure that most stimuli have."""
    complete = values.loc[:, values.notna().mean() > 0.5].dropna()
    complete = complete[varying(complete)]
    if complete.shape[1] < 2 or len(complete) < 3:
        return Components(
            stimuli=len(complete), reason="Components need two measures that vary over three stimuli or more."
        )
    eigenvalues, vectors = np.linalg.eigh(complete.corr().to_numpy())
    eigenvalues, vectors = eigenvalues[::-1], vectors[:, ::-1]
    shown = min(max(FEWEST_SHOWN, int((eigenvalues > 1).sum())), int((eigenvalues > 1e-9).sum()))
    components: list[Component] = []
    for eigenvalue, vector in zip(eigenvalues[:shown], vectors.T, strict=False):
        # An eigenvector's sign is arbitrary: make its largest loading positive.
        loadings = pd.Series(vector * np.sqrt(eigenvalue) * np.sign(vector[np.abs(vector).argmax()]), complete.columns)
        free = loadings.drop([component.best for component in components])
        components.append(
            Component(
                eigenvalue=eigenvalue,
                share=eigenvalue / len(vector),
                loadings=loadings.to_dict(),
                best=free.abs().idxmax(),
            )
        )
    return Components(stimuli=len(complete), components=components)


def variance_split(measure: pd.Series) -> VarianceSplit:
    """Of a measure indexed by scene and HRC. With empty cells, the scene's share is what it adds after the HRC."""
    name = str(measure.name)
    values = measure.dropna()
    if not varying(values.to_frame()):
        return VarianceSplit(measure=name, reason="It is the same for every stimulus.")
    hrcs = values.index.get_level_values("hrc")
    scenes = pd.get_dummies(values.index.get_level_values("scene"), dtype=float)
    within_hrc = (values - values.groupby(hrcs).transform("mean")).to_numpy()
    scenes_within_hrc = (scenes - scenes.groupby(hrcs).transform("mean")).to_numpy()
    effects, _, rank, _ = np.linalg.lstsq(scenes_within_hrc, within_hrc, rcond=1e-10)
    if len(values) - hrcs.nunique() - rank <= 0 or rank == 0:
        return VarianceSplit(
            measure=name, reason="HRC and scene cannot be told apart: too few scenes share several HRCs."
        )
    total = float(((values - values.mean()) ** 2).sum())
    after_hrc = float((within_hrc**2).sum())
    interaction = float(((within_hrc - scenes_within_hrc @ effects) ** 2).sum())
    return VarianceSplit(
        measure=name,
        hrc=1 - after_hrc / total,
        scene=(after_hrc - interaction) / total,
        interaction=interaction / total,
    )
