"""The decoders' way into sigrok, and their installer."""
