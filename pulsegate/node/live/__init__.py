"""The live page: add stretches to a `Dashboard`, and `serve` it."""

from .dashboard import Dashboard
from .server import serve

__all__ = ["Dashboard", "serve"]
