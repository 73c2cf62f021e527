"""Each robot's newest records, who is alive, and what to send when (docs/protocol.md).

It knows nothing of medians. Times are the holder's rounds, so no clock can mislead it.
"""
