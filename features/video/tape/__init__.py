"""A list of cues as one lossless video. It knows pictures, cards and tones, and nothing of studies."""

from features.video.tape.cues import Cue, Footage, Tone, frame_spans
from features.video.tape.format import tape_format
from features.video.tape.render import render_tape

__all__ = ["Cue", "Footage", "Tone", "frame_spans", "render_tape", "tape_format"]
