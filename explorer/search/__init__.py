"""The coherent search, from conditioned data to candidates.

``pipeline`` runs the three steps in order: ``planning`` fixes the grids, ``filtering`` runs them over the data, and
``candidates`` refines and judges what stood out. ``traces`` and ``notes`` describe the run, and
``results`` and ``result_file`` hold its outcome. ``runtime`` and
``kernels`` serve all three steps.
"""
