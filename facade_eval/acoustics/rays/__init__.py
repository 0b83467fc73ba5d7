"""The ray method: the ASJ unit pattern on the real geometry. docs/rays.md describes it."""

from facade_eval.acoustics.rays.engine import ray_gains

__all__ = ["ray_gains"]
