/* exported ButtonsElement */
// <chirp-buttons> shows a list of buttons. It sends the event `act` with the one that is pressed, and the list's number.
class ButtonsElement extends HTMLElement {
  show({ buttons = [], number, stacked }) {
    this.classList.toggle("stacked", Boolean(stacked))
    const made = buttons.map(({ name, className, label, primary }) => {
      const button = Object.assign(document.createElement("button"), { type: "button", textContent: label })
      button.className = `bk-btn bk-btn-${primary ? "primary" : "default"}`
      button.onclick = () => this.dispatchEvent(new CustomEvent("act", { detail: { name, number } }))
      const holder = Object.assign(document.createElement("div"), { className })
      holder.append(button)
      return holder
    })
    this.replaceChildren(...made)
  }
}

customElements.define("chirp-buttons", ButtonsElement)
