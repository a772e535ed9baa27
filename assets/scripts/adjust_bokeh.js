// Changes to how the browser serves Bokeh, made before Bokeh loads. tests/browser/test_hooks.py checks each.

// Bokeh draws each component in a shadow root, which the page's style sheets do not reach.
const sheet = new CSSStyleSheet()
sheet.replaceSync(shadowStyle)
const attachShadow = Element.prototype.attachShadow
Element.prototype.attachShadow = function (options) {
  const root = attachShadow.call(this, options)
  root.adoptedStyleSheets = [sheet]
  return root
}

// At each repaint Bokeh asks the style sheets for hundreds of --bk- settings. We set none, and the asking takes 20 ms.
const getPropertyValue = CSSStyleDeclaration.prototype.getPropertyValue
CSSStyleDeclaration.prototype.getPropertyValue = function (name) {
  return name.startsWith("--bk-") ? "" : getPropertyValue.call(this, name)
}

// It also rewrites dozens of style sheets with the text that they have, and each makes the browser lay the page out again.
const text = Object.getOwnPropertyDescriptor(Node.prototype, "textContent")
Object.defineProperty(HTMLStyleElement.prototype, "textContent", {
  configurable: true,
  get: text.get,
  set(css) {
    if (css !== this.textContent) text.set.call(this, css)
  },
})

// It draws an image's pixels as squares. Ours all sample smooth functions, so they are interpolated instead.
Object.defineProperty(CanvasRenderingContext2D.prototype, "imageSmoothingEnabled", { configurable: true, set() {} })
