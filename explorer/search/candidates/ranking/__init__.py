"""How much better a source explains an event than noise or a glitch does, and how often chance does as well.

``glitches`` prices the other explanations in each detector. ``coincidences`` scores seeds against the other detectors,
in step and slid apart. ``slides`` turns the slid scores into rates, and ``grading`` puts the outcome into words.
"""
