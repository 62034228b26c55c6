"""Bags and tables in, time-aligned samples out."""
