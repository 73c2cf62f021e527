"""Packets and records as bytes, and their signatures (docs/protocol.md)."""
