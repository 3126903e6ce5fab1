"""Published algorithms, each assembled from public parts into a solver."""

from ._acelm_pmc import acelm_pmc
from ._ak_is import ak_is
from ._ak_mcs import ak_mcs
from ._ann_monte_carlo import ann_monte_carlo
from ._bucher_bourgund import bucher_bourgund
from ._mggp_metropolis import mggp_metropolis
from ._multi_output_network import multi_output_network
from ._sck import sck

__all__ = [
    "acelm_pmc",
    "ak_is",
    "ak_mcs",
    "ann_monte_carlo",
    "bucher_bourgund",
    "mggp_metropolis",
    "multi_output_network",
    "sck",
]
