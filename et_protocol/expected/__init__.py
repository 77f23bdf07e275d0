"""What a capture told the chips, without its times: stored, read back and compared."""
