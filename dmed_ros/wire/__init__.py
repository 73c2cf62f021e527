"""Packets and records as bytes, and their signatures (docs/packet.md)."""
