"""Compilation, vector arithmetic, random streams and small-matrix algebra."""
