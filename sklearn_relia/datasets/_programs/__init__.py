"""Numerical models of real structures, each cut into quantities, a model and checks."""

from . import _dynamics, _frames, _ground_and_fire
