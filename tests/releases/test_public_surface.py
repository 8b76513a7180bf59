"""Programs written against a release still find its names where its manual put them. Add names; never remove one."""

from importlib import import_module

import pytest

RELEASED = {
    "analysis.formats": "read_votes parse_votes Mapping read_objective parse_objective read_roster read_scenes "
    "read_hrcs VoteTable",
    "analysis.stats": "analyze Analysis ScoreScale KEYS SCREENING_RULES SCORE_MODELS",
    "analysis.stats.objective": "analyze_objective ObjectiveAnalysis NEEDED_KEYS",
    "features.errors": "InputError",
    "features.measures": "measure Source Settings Measurement ClipFigures",
    "features.video": "probe luma_frames timed_frames VideoInfo RawFormat raw_format VideoError",
    "features.video.circuit": "make_stimulus",
    "features.video.recipes": "Recipe",
    "sessions.design": "PRESETS DesignSpec HrcSpec ImpossibleDesign Place Plan SceneSpec build_spec half_width "
    "load_preset make_plan next_tape_order read_design seat_pool seat_recruit viewers_needed write_design",
    "sessions.methods": "METHODS get_method Method Presentation Wording Rules",
    "sessions.ranging": "threshold_of_visibility point_of_unusability median_receiver equal_steps suggest_six_levels "
    "check_six_levels Threshold MedianReceiver",
    "vqweb.cli": "main",  # an installed `vqweb` script imports this
}


@pytest.mark.parametrize("module", RELEASED)
def test_released_names_import(module):
    assert [name for name in RELEASED[module].split() if not hasattr(import_module(module), name)] == []
