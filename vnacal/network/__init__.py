"""Networks and the operations on them."""

from vnacal.network._media import Medium, Waveguide
from vnacal.network._network import Network, NetworkLike, as_network

__all__ = ["Medium", "Network", "NetworkLike", "Waveguide", "as_network"]
