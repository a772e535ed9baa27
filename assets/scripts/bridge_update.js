const { address, kept, theme, presenter, revision, busy } = data.outgoing
Object.assign(document.documentElement.dataset, { theme, presenter, revision })
document.querySelector("main").ariaBusy = busy
for (const link of document.querySelectorAll("a[data-route]")) {
  link.href = link.dataset.route + (theme === "dark" ? "?theme=dark" : "")
}
// Browsers limit how often the address may change, and a slider would pass that limit.
clearTimeout(state.timer)
window.currentLink = location.origin + location.pathname + (address ? "?" + address : "")
if (state.started) {
  state.timer = setTimeout(() => {
    history.replaceState(null, "", window.currentLink)
    try {
      if (kept) sessionStorage.setItem("kept", kept)
    } catch {}
  }, 150)
}
