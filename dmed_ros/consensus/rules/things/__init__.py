"""Census for quantities with a median for each key, and for things that are seen now and then."""
