"""Fits a cell file to traces."""
