// Changes to Bokeh's views, made once it has loaded. Each spares a repaint of every plot on the page.
// tests/browser/test_hooks.py counts the repaints.
{
  // A new component asks for the whole page to be laid out two or three times in a row. Once, after them all, is enough.
  const layout = Bokeh.require("models/layouts/layout_dom").LayoutDOMView.prototype
  const invalidate = layout.invalidate_layout
  const waiting = new Set()
  layout.invalidate_layout = function () {
    if (!this.is_layout_root || !this._layout_computed) return invalidate.call(this)
    if (waiting.has(this)) return
    waiting.add(this)
    queueMicrotask(() => {
      waiting.delete(this)
      invalidate.call(this)
    })
  }

  // A legend asks for a repaint when the browser first reports its size, even if that is the size it was given room for.
  const legend = Bokeh.require("models/annotations/legend").LegendView.prototype
  const request = legend.request_layout
  legend.request_layout = function () {
    const { width, height } = this.el.getBoundingClientRect()
    const moved = Math.abs(width - this.bbox.width) + Math.abs(height - this.bbox.height) >= 1
    if (moved || this.layout?.has_size_changed()) request.call(this)
  }
}
