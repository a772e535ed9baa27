/* global components, renderMathInElement */
/* exported tag, part, cssClass, paragraph, Prose, buttonPart, fieldPart */
// The pieces of the page. They have the served pages' classes, and so their style, glossary and messages.
function tag(name, properties = {}, ...children) {
  const element = Object.assign(document.createElement(name), properties)
  element.append(...children)
  return element
}

function part(classes, ...children) {
  const host = tag("div", { className: `part ${classes}` })
  const root = host.attachShadow({ mode: "open" })
  root.adoptedStyleSheets = [components.sheet]
  components.observer.observe(root, { childList: true, subtree: true })
  root.append(...children)
  return host
}

const cssClass = (name) => name.replaceAll(".", "-")

// As HTML in which the words stay words, and no dollar sign starts a formula.
const paragraph = (words, className = "") =>
  tag("p", { className, textContent: words }).outerHTML.replaceAll("$", "<span>$</span>")

class Prose {
  constructor(classes) {
    this.element = part(classes)
  }

  show(html) {
    if (html === this.html) return
    this.html = html
    const words = tag("div", { className: "lesson-words", innerHTML: html })
    const delimiters = ["$$", "$"].map((mark) => ({ left: mark, right: mark, display: mark === "$$" }))
    renderMathInElement(words, { delimiters, output: "mathml", throwOnError: false })
    this.element.shadowRoot.replaceChildren(words)
  }
}

function buttonPart(name, label, onclick, primary = false) {
  const className = `bk-btn bk-btn-${primary ? "primary" : "default"}`
  const button = tag("button", { type: "button", className, textContent: label, onclick })
  return Object.assign(part(`${cssClass(name)} kind-button`, button), { button })
}

// A text field or a list, under its label.
function fieldPart(name, kind, label, field) {
  Object.assign(field, { id: "field", className: "bk-input" })
  const words = tag("label", { htmlFor: "field", textContent: label })
  const group = tag("div", { className: "bk-input-group" }, words, field)
  return Object.assign(part(`${cssClass(name)} kind-${kind}`, group), { field })
}
