"""Losses from real networks: AC power flows, and B-coefficients derived from them.

pandapower is imported when the first network is used.
"""

from dedpymoo.network.ac_network import ACNetwork
from dedpymoo.network.files import read_network
from dedpymoo.network.kron import KronFit, SettledKron, derive_kron, settle_kron
from dedpymoo.network.systems import system_from_network

__all__ = [
    "ACNetwork",
    "KronFit",
    "SettledKron",
    "derive_kron",
    "read_network",
    "settle_kron",
    "system_from_network",
]
