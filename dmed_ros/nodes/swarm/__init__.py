"""The nodes that play a scenario around the robots."""
