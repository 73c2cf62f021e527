"""The files of a fleet that signs its votes: the roster, private keys and counts of starts."""
