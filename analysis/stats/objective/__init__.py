"""How well objective measures predict the viewers' scores."""

from analysis.stats.objective.pipeline import NEEDED_KEYS, ObjectiveAnalysis, analyze_objective

__all__ = ["NEEDED_KEYS", "ObjectiveAnalysis", "analyze_objective"]
