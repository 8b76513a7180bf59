"""The steps of the designer that are grids of tick boxes: moves by hand, and holes."""

from typing import Any

from features.errors import InputError
from sessions.design.allocation import allocate
from sessions.design.editing import without_moves
from sessions.design.spec import DesignSpec, HrcSpec, SceneSpec
from sessions.forms.design.base import Change, SettingsForm

Cell = tuple[str, str]


class _GridForm(SettingsForm):
    """A box's value holds both its names, so a page that has fallen behind cannot tick the wrong one."""

    row_heading = ""

    def stored(self) -> set[Cell]:
        raise NotImplementedError

    def axes(self) -> tuple[list[str], list[str]]:
        raise NotImplementedError

    def ticked(self) -> set[Cell]:
        if not self.is_bound:
            return self.stored()
        data: Any = self.data
        return {(row, column) for row, _, column in (value.partition("\t") for value in data.getlist("cell"))}

    def grid(self) -> dict[str, Any]:
        (rows, columns), ticked = self.axes(), self.ticked()
        cells = [(row, [(column, f"{row}\t{column}", (row, column) in ticked) for column in columns]) for row in rows]
        return {"columns": columns, "rows": cells}


class MovesForm(_GridForm):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        by_hrc = self.spec.split_by == "hrc"
        self.row_heading = "HRC" if by_hrc else "Scene"
        self._key = "hrcs" if by_hrc else "scenes"
        self._rows: tuple[HrcSpec | SceneSpec, ...] = getattr(self.spec, self._key)
        self._everywhere = {*self.spec.shared_hrcs, self.spec.hidden_reference} if by_hrc else set()

    def axes(self) -> tuple[list[str], list[str]]:
        return [row.name for row in self._rows if row.name not in self._everywhere], list(self.spec.team_names)

    def stored(self) -> set[Cell]:
        return _dealt(self.spec)

    def change(self) -> Change:
        unmoved = without_moves(self.spec)
        if "reset" in self.data:
            return Change(unmoved)
        ticked, dealt = self.ticked(), _dealt(unmoved)
        rows = []
        for row in self._rows:
            now, drawn = (
                tuple(team for team in self.spec.team_names if (row.name, team) in cells) for cells in (ticked, dealt)
            )
            if not now and row.name not in self._everywhere:
                raise InputError(f'{self.row_heading} "{row.name}" is on no team. Tick at least one.')
            rows.append(row.model_copy(update={"teams": () if now == drawn else now}))
        return Change(self.spec.changed(**{self._key: rows}))


def _dealt(spec: DesignSpec) -> set[Cell]:
    return {(name, share.team) for share in allocate(spec) for name in share.dealt}


class HolesForm(_GridForm):
    row_heading = "Scene"

    def axes(self) -> tuple[list[str], list[str]]:
        hrcs = [hrc.name for hrc in self.spec.hrcs if hrc.name != self.spec.hidden_reference]
        return [scene.name for scene in self.spec.scenes], hrcs

    def stored(self) -> set[Cell]:
        return {(hole.scene, hole.hrc) for hole in self.spec.holes}

    def change(self) -> Change:
        return Change(self.spec.changed(holes=[{"scene": scene, "hrc": hrc} for scene, hrc in sorted(self.ticked())]))
