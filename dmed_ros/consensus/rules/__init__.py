"""The registry, and a file or a folder for each rule."""
