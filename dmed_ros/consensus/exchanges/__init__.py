"""The two ways in which a rule's robots talk: to neighbors in every round, or by gossip."""
