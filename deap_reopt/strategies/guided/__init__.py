"""The guided search."""

from .search import GuidedSearch

__all__ = ["GuidedSearch"]
