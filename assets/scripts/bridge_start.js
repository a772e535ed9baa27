// Runs once, as the page is drawn: tells the server about the browser, and passes on keys and the Back button.
/* global data, state, connection */
const tell = (message) => (data.incoming = { ...message, at: performance.now() })
state.stored = (storage, key, value) => {
  try {
    if (value) window[storage].setItem(key, value)
    return window[storage].getItem(key) ?? ""
  } catch {
    return "" // storage may be switched off
  }
}
const visitor = state.stored("localStorage", "visitor") || crypto.getRandomValues(new Uint32Array(4)).join("")
state.stored("localStorage", "visitor", visitor)
const kept = new URLSearchParams(location.search).has("kept") ? { kept: state.stored("sessionStorage", "kept") } : {}
state.started = !("kept" in kept)
state.moves = data.outgoing.moves
tell({ visitor, width: innerWidth, ...kept })
connection.ping = () => tell({ ping: true })

// The up and down arrows step a number field, by the amount in its class.
document.addEventListener("keydown", (event) => {
  const field = event.composedPath()[0]
  const step = field.getRootNode().host?.className.match(/\bstep-(\S+)/)?.[1]
  const sign = { ArrowUp: 1, ArrowDown: -1 }[event.key]
  if (step && sign && Number.isFinite(Number(field.value))) {
    event.preventDefault()
    field.value = Number((Number(field.value) + sign * step).toPrecision(14))
    field.dispatchEvent(new Event("change"))
  }
})

if (["lessons", "lecturer"].includes(document.documentElement.dataset.app)) {
  addEventListener("popstate", () => {
    clearTimeout(state.timer)
    tell({ address: location.search.slice(1) })
  })
  // A clicker sends the page keys, so those change the step even from a slider. The arrows stay with a control.
  const onKey = (event) => {
    const inControl = event.composedPath()[0].matches("input, select, textarea, audio, [role=slider], [role=application]")
    const keys = inControl ? ["PageUp", "PageDown"] : ["PageUp", "PageDown", "ArrowLeft", "ArrowRight"]
    if (keys.includes(event.key) && !event.altKey && !event.ctrlKey && !event.metaKey) {
      event.preventDefault()
      event.stopPropagation()
      tell({ key: event.key })
    }
  }
  document.addEventListener("keydown", onKey, { capture: true })
}
self.outgoing()
state.started = true
