/* global CHART_STYLE, unpack, filled, layOut, paintChart, underlineSymbols, CanvasPen, SvgPen, Gestures */
/* global chartRows, saveFile, saveCsv */
/* exported ChartElement */
// <chirp-chart> shows the packets that it is given. It sends the event `act` for a click or a box, and `painted`.
const DEEPEST_ZOOM = 1e5
const WIDEST_ZOOM = 20
const CHART_PARTS = `
  <canvas data-part="canvas" role="img"></canvas>
  <div data-part="keys" role="application" tabindex="0"></div>
  <div data-part="cursor" hidden></div>
  <div data-part="box" hidden></div>
  <div data-part="legend" role="group" aria-label="Show or hide"></div>
  <button data-part="reset" type="button" hidden>Reset zoom</button>
  <details data-part="menu">
    <summary data-part="opener" title="Describe or save this plot">⋯</summary>
    <div data-part="sheet" tabindex="0">
      <div data-part="saving">
        Save as
        <button type="button" title="Save as a picture (PNG)">PNG</button>
        <button type="button" title="Save as a drawing (SVG)">SVG</button>
        <button type="button" title="Save the numbers as CSV">CSV</button>
      </div>
      <div data-part="about"></div>
    </div>
  </details>
  <div data-part="tip" hidden></div>
  <div data-part="spoken" aria-live="polite"></div>`
const chartSheet = new CSSStyleSheet()
chartSheet.replaceSync(CHART_STYLE)

function setAttribute(element, name, value) {
  if (element.getAttribute(name) !== value) element.setAttribute(name, value)
}

function setBox(element, { left, top, right, bottom }) {
  setAttribute(element, "style", `left: ${left}px; top: ${top}px; width: ${right - left}px; height: ${bottom - top}px`)
}

function keysHelp({ taps, selects }) {
  const enter = selects ? " Enter marks two corners of a box." : taps ? " Enter clicks there." : ""
  return `Arrow keys move a cursor, finely with Shift.${enter} Plus and minus zoom, and 0 resets.`
}

// A zoom and the layers switched off are kept for as long as this stays the same.
const structureOf = (chart) =>
  JSON.stringify([chart.take, chart.frame, chart.x.log, chart.y.log, chart.layers.map((layer) => layer.name)])

class ChartElement extends HTMLElement {
  chart = null
  zoom = null // the spans that the viewer chose
  #hidden = new Set()
  #layout = null
  #margins = null
  #size = [0, 0]
  #request = 0
  #resizing = new ResizeObserver(([{ contentRect }]) => {
    this.#size = [contentRect.width, contentRect.height]
    this.#margins = null
    this.#layout = null
    this.#paint()
  })

  constructor() {
    super()
    const root = this.attachShadow({ mode: "open" })
    root.adoptedStyleSheets = [chartSheet]
    root.innerHTML = CHART_PARTS
    this.parts = Object.fromEntries([...root.querySelectorAll("[data-part]")].map((part) => [part.dataset.part, part]))
    const { menu, opener, reset, saving, keys } = this.parts
    this.gestures = new Gestures(this)
    reset.onclick = (event) => {
      this.reset()
      if (!event.detail) keys.focus() // pressed by a key, and now gone
    }
    for (const button of saving.children) button.onclick = () => this.save(button.textContent)
    menu.ontoggle = () => this.#describe()
    menu.onkeydown = (event) => {
      if (event.key !== "Escape") return
      menu.open = false
      opener.focus()
    }
  }

  #closeOutside = (event) => {
    const path = event.composedPath()
    if (!path.includes(this.parts.menu)) this.parts.menu.open = false
    if (!path.includes(this)) this.tell("")
  }

  connectedCallback() {
    this.role = "figure"
    this.#resizing.observe(this)
    addEventListener("pointerdown", this.#closeOutside)
    if (this.dataset.packet) this.show(Uint8Array.from(atob(this.dataset.packet), (byte) => byte.charCodeAt(0)).buffer)
  }

  disconnectedCallback() {
    this.#resizing.disconnect()
    removeEventListener("pointerdown", this.#closeOutside)
  }

  // `moving` holds the chart, and those of its arrays that are not in `still`.
  show(moving, still) {
    const packet = unpack(moving)
    const chart = packet.chart && filled(packet.chart, { ...unpack(still).arrays, ...packet.arrays })
    if (!chart) return
    const before = this.chart
    this.chart = chart
    if (!before || structureOf(before) !== structureOf(chart) || before.size !== chart.size) this.#margins = null
    if (before && structureOf(before) !== structureOf(chart)) {
      this.zoom = null
      this.#hidden.clear()
    }
    this.#changed()
  }

  // Where everything is. Null until there is a chart, and room for it.
  get layout() {
    if (!this.#layout && this.chart && Math.min(...this.#size) > 0) {
      this.#layout = layOut(this.chart, ...this.#size, this.zoom, this.#hidden, this.#margins)
      this.#margins = this.#layout.margins
    }
    return this.#layout
  }

  // All the text that is painted, each line with its box.
  get labels() {
    const { titles = [], numbers = [], notes = [], legend = [] } = this.layout ?? {}
    const lines = [...titles, ...numbers, ...notes, ...legend.flatMap((entry) => entry.labels)]
    return lines.map(({ text, left, top, right, bottom }) => ({ text, left, top, right, bottom }))
  }

  pointAt([x, y]) {
    return [this.layout.x.pixel(x), this.layout.y.pixel(y)]
  }

  valuesAt([x, y]) {
    return [this.layout.x.value(x), this.layout.y.value(y)]
  }

  // Take what is at the point `before` to `after`, and magnify about it.
  move(before, after, factor) {
    const { x, y } = this.layout
    const [start, end] = this.chart.x.range
    const depth = (factor * Math.abs(x.pixel(end) - x.pixel(start))) / x.length
    if (!Number.isFinite(depth) || (factor > 1 && depth > DEEPEST_ZOOM) || (factor < 1 && depth < 1 / WIDEST_ZOOM))
      return
    this.zoom = { x: x.moved(before[0], after[0], factor), y: y.moved(before[1], after[1], factor) }
    this.#changed()
  }

  reset() {
    this.zoom = null
    this.#margins = null
    this.#changed()
  }

  act(detail) {
    this.dispatchEvent(new CustomEvent("act", { detail: { ...detail, take: this.chart.take } }))
  }

  // Words beside a point, on whichever side has more room.
  tell(words, point, aloud = false) {
    const { tip, spoken } = this.parts
    if (aloud && spoken.textContent !== words) spoken.textContent = words
    if (tip.hidden !== !words) tip.hidden = !words
    if (!words) return
    const [width, height] = this.#size
    tip.textContent = words
    const left = point[0] < width / 2 ? point[0] + 14 : point[0] - 14 - tip.offsetWidth
    const top = point[1] < height / 2 ? point[1] + 14 : point[1] - 14 - tip.offsetHeight
    const within = (start, room) => Math.max(0, Math.min(start, room))
    tip.style.translate = `${within(left, width - tip.offsetWidth)}px ${within(top, height - tip.offsetHeight)}px`
  }

  // The box that is being selected, or none.
  outline(first, second) {
    this.parts.box.hidden = !first
    if (!first) return
    const [left, right] = [first[0], second[0]].sort((a, b) => a - b)
    const [top, bottom] = [first[1], second[1]].sort((a, b) => a - b)
    setBox(this.parts.box, { left, right, top, bottom })
  }

  save(format) {
    const name =
      this.chart.title
        .toLowerCase()
        .replace(/[^\p{L}\p{N}]+/gu, "-")
        .replace(/^-|-$/g, "") || "plot"
    this.parts.menu.open = false
    this.parts.opener.focus()
    if (format === "CSV") return saveCsv(name, chartRows(this.chart))
    const canvas = document.createElement("canvas")
    const pen =
      format === "SVG" ? new SvgPen(...this.#size) : new CanvasPen(canvas, ...this.#size, Math.max(2, devicePixelRatio))
    paintChart(pen, this.chart, this.layout, this.#hidden)
    if (format === "PNG") return canvas.toBlob((picture) => saveFile(`${name}.png`, picture))
    saveFile(`${name}.svg`, new Blob([new XMLSerializer().serializeToString(pen.root)], { type: "image/svg+xml" }))
  }

  #changed() {
    this.#layout = null
    this.#request ||= requestAnimationFrame(() => this.#paint())
  }

  #paint() {
    cancelAnimationFrame(this.#request)
    this.#request = 0
    const { chart, layout } = this
    if (!layout) return
    const pen = new CanvasPen(this.parts.canvas, ...this.#size, devicePixelRatio)
    paintChart(pen, chart, layout, this.#hidden)
    underlineSymbols(pen, chart, layout)
    this.#placeControls()
    this.#describe()
    if (this.gestures.cursor) this.gestures.showCursor()
    this.dispatchEvent(new Event("painted", { bubbles: true, composed: true }))
  }

  // Unseen buttons lie over the legend's entries.
  #placeControls() {
    const { keys, legend, reset } = this.parts
    const { frame, width, legend: entries } = this.layout
    setBox(keys, frame)
    if (reset.hidden !== !this.zoom) reset.hidden = !this.zoom
    setAttribute(reset, "style", `top: ${frame.top + 4}px; right: ${width - frame.right + 4}px`)
    while (legend.children.length > entries.length) legend.lastChild.remove()
    for (const [n, entry] of entries.entries()) {
      const button = legend.children[n] ?? legend.appendChild(document.createElement("button"))
      const { name, label } = entry.layer
      setBox(button, entry)
      setAttribute(button, "aria-label", label)
      setAttribute(button, "aria-pressed", String(!this.#hidden.has(name)))
      button.onclick = () => {
        if (!this.#hidden.delete(name)) this.#hidden.add(name)
        this.#changed()
      }
    }
  }

  #describe() {
    const { canvas, keys, opener, menu, about } = this.parts
    const { chart } = this
    if (!chart) return
    setAttribute(this, "aria-label", chart.title)
    setAttribute(canvas, "aria-label", chart.summary)
    setAttribute(keys, "aria-label", `${chart.title}. ${keysHelp(chart)}`)
    setAttribute(opener, "aria-label", `Describe or save: ${chart.title}`)
    const lines = menu.open ? [chart.summary, keysHelp(chart)] : []
    if (lines.length || about.firstChild) {
      about.replaceChildren(
        ...lines.map((textContent) => Object.assign(document.createElement("div"), { textContent })),
      )
    }
  }
}

customElements.define("chirp-chart", ChartElement)
