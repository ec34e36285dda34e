"""Thresholds: the stretches of k on which a network is stable, or its first modes stand apart."""

from .ranked import ranked_stretches
from .stable import stable_stretches

__all__ = ["ranked_stretches", "stable_stretches"]
