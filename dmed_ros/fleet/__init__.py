"""Who the members are, and whether this part of them may go on (docs/protocol.md#members)."""
