"""Decibels to limits, verdicts and counts."""
