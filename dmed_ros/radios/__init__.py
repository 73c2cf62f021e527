"""Bytes in and out, by UDP or a serial port. A radio knows nothing of packets."""
