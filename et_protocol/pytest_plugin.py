"""Collects captures that have an expected file as tests."""
