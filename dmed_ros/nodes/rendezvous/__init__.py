"""An example controller, which asks for a `decision` and acts on it."""

from dmed_ros.nodes.rendezvous.node import Rendezvous, RendezvousSettings

__all__ = ["Rendezvous", "RendezvousSettings"]
