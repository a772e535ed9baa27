"""How a plot gets on the screen, and why sliders are fast.

A plot is first a ``Chart`` (``chart``): plain arrays and labels, built in about a millisecond. ``render`` has HoloViews
turn a chart into a Bokeh figure, which takes a few tenths of a second. A page does that once. When a slider moves, it
builds a new chart and ``refill`` sends only the changed arrays into the figure that is already there, which also keeps
the viewer's zoom. The figure is built again only when ``refill.structure`` differs, as when a layer is added.
"""
