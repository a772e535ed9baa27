"""How a plot gets on the screen, and why sliders are fast.

A plot is first a ``Chart`` (``chart``): plain arrays and labels, built in about a millisecond. ``render`` turns a chart
into a Bokeh figure, which a page does once. When a slider moves, the page builds a new chart and ``refill`` sends only
the changed arrays into the figure that is already there, which also keeps the viewer's zoom. The figure is built again
only when ``refill.structure`` differs, as when a layer is added.

For notebooks, ``overlay`` makes the same chart a HoloViews object, which users can compose with their own. Pages do not
go through it, as it takes five times as long. Both get their lettering and tools from ``dressing``.
"""
