"""Unattended runs, from a plan file."""
