/* global tag, part, paragraph, chartPacket, playScene */
/* exported Board, wordsElement */
// A step's figures, laid out from the rows of its lesson file.
const WIDE_SCREEN = 1700 // pixels from which the text is larger, as in shell.css

function flexOf(weight) {
  return weight === "0" ? "0 0 auto" : `${weight || 1} 1 0`
}

function chartTextSize() {
  return document.documentElement.dataset.presenter === "true" ? 17 : innerWidth >= WIDE_SCREEN ? 15 : 13
}

function wordsElement(step, { html, title }) {
  const element = tag("chirp-words")
  element.show({ html, title })
  for (const audio of element.querySelectorAll("audio[data-sound]")) {
    const letters = Array.from(step.array(audio.dataset.sound), (byte) => String.fromCharCode(byte))
    audio.src = `data:audio/wav;base64,${btoa(letters.join(""))}`
  }
  return element
}

class FigureBox {
  // `act` takes a click or a box, as <chirp-chart> and <chirp-listing> send them.
  constructor(step, name, weight, act) {
    Object.assign(this, { step, name, act, element: part("figure"), shown: "", sceneState: {} })
    this.element.style.flex = flexOf(weight)
  }

  // `ring` is a layer and its place, which mark the student's tap.
  show(number, { outdated, waiting, ring }) {
    const figure = this.step.figures[number] ?? { html: paragraph("Working…", "empty"), shape: "words" }
    const states = [outdated && "outdated", waiting && "waiting"].filter(Boolean)
    this.element.className = ["part figure", `figure-${this.name}`, `holds-${figure.shape}`, ...states].join(" ")
    const shown = JSON.stringify([number, ring?.place, chartTextSize()])
    if (shown === this.shown) return
    this.shown = shown
    if (figure.chart) this.showChart(figure.chart, ring)
    else if (figure.listing) {
      this.holding("chirp-listing").show(figure.listing)
      this.holding("chirp-listing").select(figure.selected)
    } else if (figure.scene) {
      const holder = Object.assign(this.holding("div"), { className: "opening" })
      playScene(holder, { ...figure.scene, answered: { count: Infinity } }, this.sceneState)
    } else this.element.shadowRoot.replaceChildren(wordsElement(this.step, figure))
  }

  // The element that is there, if it is of this kind, so that a zoom outlasts a change of frame.
  holding(kind) {
    const root = this.element.shadowRoot
    if (root.firstChild?.localName !== kind) {
      root.replaceChildren(tag(kind))
      root.firstChild.addEventListener("act", ({ detail, target }) => this.act(this.name, detail, target))
    }
    return root.firstChild
  }

  showChart(chart, ring) {
    const layers = [...chart.layers, ...(ring ? [{ ...ring.layer, keys: { x: "x", y: "y" } }] : [])]
    const array = (key) =>
      key === "x" || key === "y" ? Float64Array.of(ring.place["xy".indexOf(key)]) : this.step.array(key)
    this.holding("chirp-chart").show(chartPacket({ ...chart, layers, size: chartTextSize() }, array))
  }
}

class Board {
  boxes = []
  numbers = {} // of the figures on show

  constructor(step, rows, act) {
    this.notice = part("notice")
    const lines = rows.map((row) => {
      const [cells, height] = row.split(" /")
      const boxes = cells
        .trim()
        .split(/\s+/)
        .map((cell) => new FigureBox(step, cell.split(":")[0], cell.split(":")[1], act))
      this.boxes.push(...boxes)
      const line = part("row figure-row", ...boxes.map((box) => box.element))
      line.style.flex = flexOf(height)
      return line
    })
    this.element = part("column fills", this.notice, ...lines)
  }

  // Figures that are not given stay as they were, dimmed. `rings` is by figure.
  show({ figures, outdated = {} }, rings = {}) {
    Object.assign(this.numbers, figures)
    for (const box of this.boxes) {
      const { name } = box
      box.show(this.numbers[name], { outdated: name in outdated, waiting: !(name in figures), ring: rings[name] })
    }
    const reasons = [...new Set(Object.values(outdated))]
    this.notice.hidden = !reasons.length
    this.notice.shadowRoot.innerHTML = reasons.map((reason) => paragraph(reason, "warning")).join("")
  }

  close() {
    for (const box of this.boxes) box.sceneState.scene?.close()
  }
}
