"""Users' text tables, however they were saved."""
