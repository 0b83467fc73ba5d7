"""Frames to roads, blocks, units and receivers."""
