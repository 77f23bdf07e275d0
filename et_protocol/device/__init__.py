"""The one engine that runs every chip's declaration."""
