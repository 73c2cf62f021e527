"""An example controller, which acts on `median_vector` and `settled`."""

from dmed_ros.nodes.rendezvous.node import Rendezvous, RendezvousSettings

__all__ = ["Rendezvous", "RendezvousSettings"]
