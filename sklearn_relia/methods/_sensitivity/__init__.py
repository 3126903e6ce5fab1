"""What drives a failure probability."""

from ._categories import category_shares, shares_of
from ._likeliest_point import rarity, refine
from ._rare_side import RareSide
from ._sensitivity import Curve, Sensitivity, mass_beyond
