"""Reductions and stationary covariances of networks small enough for exact algebra."""

from .reducer import Reducer

__all__ = ["Reducer"]
