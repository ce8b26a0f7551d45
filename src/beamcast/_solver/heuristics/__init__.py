"""Beamformers without a proof."""
