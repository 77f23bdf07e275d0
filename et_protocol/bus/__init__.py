"""Edges to messages; framing and timing checks; the bus notation."""
