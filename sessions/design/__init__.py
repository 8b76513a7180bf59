"""Designing a study: teams, tapes, sub-team orders, seating and sample size. No Django here."""

from sessions.design.design_file import read_design, write_design
from sessions.design.plan import ImpossibleDesign, Plan
from sessions.design.planner import make_plan
from sessions.design.presets import PRESETS, load_preset
from sessions.design.sample_size import half_width, viewers_needed
from sessions.design.seating import Place, seat_pool, seat_recruit
from sessions.design.spec import DesignSpec, HrcSpec, SceneSpec, build_spec
from sessions.design.subteams import next_tape_order

__all__ = [
    "PRESETS",
    "DesignSpec",
    "HrcSpec",
    "ImpossibleDesign",
    "Place",
    "Plan",
    "SceneSpec",
    "build_spec",
    "half_width",
    "load_preset",
    "make_plan",
    "next_tape_order",
    "read_design",
    "seat_pool",
    "seat_recruit",
    "viewers_needed",
    "write_design",
]
