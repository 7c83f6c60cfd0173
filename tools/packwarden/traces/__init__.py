"""Reads traces and testers' exports, and writes traces."""
