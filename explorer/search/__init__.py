"""The coherent search, from conditioned data to candidates.

``pipeline`` runs the three steps in order: ``planning`` fixes the grids, ``filtering`` runs them over the data, and
``candidates`` refines and judges what stood out. ``results`` and ``result_file`` hold the outcome. ``runtime`` and
``kernels`` serve all three steps.
"""
