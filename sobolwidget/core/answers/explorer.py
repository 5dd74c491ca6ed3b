from ..search.algorithm import start_search as explore

__all__ = ["explore"]
