"""A slow model, with the cheap quantities before it and the cheap checks after it."""

from ._model import MATRIX, CheckedModel, Functions
