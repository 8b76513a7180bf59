from analysis.models import exchange, objective, results

__all__ = ["exchange", "objective", "results"]
