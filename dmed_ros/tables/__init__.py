"""Users' text tables, however they were saved. Nothing here knows of robots."""
