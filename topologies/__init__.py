"""Graphs: shapes, switching and their properties."""
