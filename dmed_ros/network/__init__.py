"""Who hears whom: topologies and seeded link models."""
