"""Measures of graphs and their communities.

`quality` and `cohesion` judge communities against the graph; `agreement` compares two sets of them.
"""
