/* global tag, part, cssClass, paragraph, buttonPart, fieldPart, wordsElement */
/* exported ControlPanel */
// A step's controls. Each maker gives an element, and a function that shows a frame's state of it.
const CONTROL_MAKERS = {
  slider(name, { view }) {
    const slider = tag("chirp-slider")
    let answered = 0
    slider.addEventListener("move", ({ detail }) => {
      answered = detail.number
      view.set(name, detail.value)
    })
    const show = ({ label, value }) => {
      const [start, end, step] = view.frames.grid(name)
      slider.show({ label, value, start, end, step, answered })
    }
    return [part(`${cssClass(name)} kind-slider`, slider), show]
  },

  choice(name, { view, label }) {
    const element = fieldPart(
      name,
      "choice",
      label,
      tag("select", { onchange: () => view.set(name, element.field.value) }),
    )
    const show = ({ options, value }) =>
      element.field.replaceChildren(...options.map((text) => new Option(text, text, false, text === value)))
    return [element, show]
  },

  several(name, { view }) {
    const group = tag("div", { className: "bk-input-group bk-inline" })
    const boxes = () => [...group.querySelectorAll("input")]
    const ticked = () => boxes().flatMap((box) => (box.checked ? [box.value] : []))
    const box = (value) => tag("label", {}, tag("input", { type: "checkbox", value }), tag("span", {}, value))
    group.onchange = () => view.set(name, ticked())
    const show = ({ options, value }) => {
      if (String(boxes().map((box) => box.value)) !== String(options)) group.replaceChildren(...options.map(box))
      for (const box of boxes()) box.checked = value.includes(box.value)
    }
    return [part(`${cssClass(name)} kind-several`, group), show]
  },

  switch(name, { view, label }) {
    const box = tag("input", { type: "checkbox", onchange: () => view.set(name, box.checked) })
    const group = tag("div", { className: "bk-input-group bk-inline" }, tag("label", {}, box, label))
    return [part(`${cssClass(name)} kind-switch`, group), ({ value }) => (box.checked = value)]
  },

  number(name, { view, label }) {
    const field = tag("input", {
      type: "text",
      inputMode: "numeric",
      onchange: () => view.set(name, Number(field.value)),
    })
    return [fieldPart(name, "number", label, field), ({ value }) => (field.value = value)]
  },

  button(name, { view, label }) {
    return [buttonPart(name, label, () => view.press(name), name.endsWith(".run")), () => {}]
  },

  toggle(name, { view, label }) {
    const element = buttonPart(name, label, () => view.sweep(name))
    const show = () => {
      element.button.textContent = view.sweeping === name ? label.replace("▶", "■") : label
      element.button.ariaPressed = view.sweeping === name
    }
    return [element, show]
  },

  words(name, { view }) {
    const element = part(`${cssClass(name)} kind-words`)
    let shown = null
    const show = ({ figure }) => {
      const words = name === "challenge.score" ? { html: view.asking.score() } : view.step.figures[figure]
      if (words.html !== shown) element.shadowRoot.replaceChildren(wordsElement(view.step, words))
      shown = words.html
    }
    return [element, show]
  },
}

function unstoredControl(name, kind) {
  const element = part(`${cssClass(name)} kind-${kind}`)
  const show = ({ label, value }) => {
    const setting = [value ?? []].flat().join(", ")
    element.shadowRoot.innerHTML = paragraph(
      `${label || name}${setting && ` (${setting})`}: needs the full program.`,
      "note",
    )
  }
  return [element, show]
}

class ControlPanel {
  controls = []

  constructor(view) {
    const { step } = view
    const make = (name) => {
      const { kind, stored } = step.controls[name]
      const { label } = step.frames.map((frame) => frame.controls[name]).find(Boolean) ?? {}
      const works = stored && (kind !== "slider" || name in step.grids)
      const [element, show] = works ? CONTROL_MAKERS[kind](name, { view, label }) : unstoredControl(name, kind)
      this.controls.push({ name, element, show })
      return element
    }
    const rows = step.controlRows.map((names) => names.map(make))
    this.element = part(
      "column form",
      ...rows.map((row) => (row.length > 1 ? part("row control-row", ...row) : (row[0] ?? ""))),
    )
  }

  show(frame) {
    for (const { name, element, show } of this.controls) {
      element.hidden = !frame.controls[name]
      if (frame.controls[name]) show(frame.controls[name])
    }
  }
}
