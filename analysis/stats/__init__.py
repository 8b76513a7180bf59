"""Statistics of subjective tests: a table of votes in, typed results out. No Django."""

from analysis.stats.pipeline import analyze
from analysis.stats.result import KEYS, Analysis
from analysis.stats.scale import ScoreScale
from analysis.stats.scores import SCORE_MODELS
from analysis.stats.screening import SCREENING_RULES

__all__ = ["KEYS", "SCORE_MODELS", "SCREENING_RULES", "Analysis", "ScoreScale", "analyze"]
