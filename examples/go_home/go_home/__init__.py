"""Robots that all go home together when their batteries are low."""
