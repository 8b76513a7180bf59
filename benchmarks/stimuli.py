"""The bit rates that the test plan's H.261 circuits reach on the drawn scenes, and what making a stimulus costs."""

import csv
import sys
import tempfile
import time
from importlib.resources import files
from pathlib import Path

from features.video.circuit import make_stimulus
from features.video.recipes import recipe_for_circuit
from features.video.scenes import DRAWN_SCENES, draw_scene

SECONDS = 9  # the test plan's picture time
MOST_OVER = 0.10  # a line cannot carry more than its rate; a calm scene may well need less


def main() -> int:
    table = (files("sessions.design.presets") / "t1a15_tables" / "hrcs.csv").read_text(encoding="utf-8")
    recipes = {row["hrc"]: recipe_for_circuit(row) for row in csv.DictReader(table.splitlines())}
    worst, costs = 0.0, []
    print(f"{'HRC':>3} {'asked':>7}", *(f"{name:>22}" for name in DRAWN_SCENES))
    with tempfile.TemporaryDirectory() as folder:
        scenes = [draw_scene(name, Path(folder, name), seconds=SECONDS) for name in DRAWN_SCENES]
        for hrc, recipe in recipes.items():
            if recipe.codec != "h261" or recipe.kbps is None:
                continue
            started = time.process_time()
            made = [make_stimulus(scene, recipe, Path(folder, "stimulus")) for scene in scenes]
            costs.append((time.process_time() - started) / len(scenes))
            worst = max(worst, *((each.kbps or 0) / recipe.kbps - 1 for each in made))
            cells = (f"{each.kbps:.1f} kbit/s, {each.frame_rate:4.1f}/s" for each in made)
            print(f"{hrc:>3} {recipe.kbps:7.1f}", *(f"{cell:>22}" for cell in cells), flush=True)
    print(f"Most over the rate asked for: {worst:.1%} (target: at most {MOST_OVER:.0%})")
    print(f"A stimulus of {SECONDS} s at 640×360 takes {sum(costs) / len(costs):.1f} CPU-seconds")
    return int(worst > MOST_OVER)


if __name__ == "__main__":
    sys.exit(main())
