const stored = (storage, key) => {
  try {
    return window[storage].getItem(key) ?? ""
  } catch {
    return "" // storage may be switched off
  }
}
const visitor = stored("localStorage", "visitor") || crypto.getRandomValues(new Uint32Array(4)).join("")
try {
  localStorage.setItem("visitor", visitor)
} catch {}
const kept = new URLSearchParams(location.search).has("kept") ? { kept: stored("sessionStorage", "kept") } : {}
state.started = !("kept" in kept)
data.incoming = { visitor, width: innerWidth, ...kept }
document.addEventListener("keydown", (event) => {
  const target = event.composedPath()[0]
  const typing = target.matches("input, select, textarea, audio, [role=slider]")
  if (!typing && !event.altKey && ["ArrowLeft", "ArrowRight", "PageUp", "PageDown"].includes(event.key)) {
    data.incoming = { key: event.key, at: event.timeStamp }
  }
})
self.outgoing()
state.started = true
