/* global LESSONS, readBlock, pause, tag, part, cssClass, paragraph, Prose, buttonPart, fieldPart, message */
/* global Board, Frames, ControlPanel, Asking, keepingPart */
/* exported lessonPage */
// The exported page: which step is open, and what its controls do.
const SWEEP_SECONDS = 0.3 // between two frames
const NOT_STORED = "That setting is not in this copy of the lesson. It needs the full program."
const STEP_KEYS = { ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1 }

class StepView {
  replaying = false
  sweeping = ""
  turn = 0 // rises to end a replay or a sweep

  constructor(page, step, where) {
    Object.assign(this, { page, step, frames: new Frames(step), text: new Prose("lesson-text") })
    this.asking = new Asking(this, where, page.shown)
    this.panel = new ControlPanel(this)
  }

  // Lay the step out, before its prediction or after it.
  start() {
    const { step, page } = this
    const { isPredicting } = this.asking
    const stage = isPredicting ? step.prediction : step
    this.close()
    this.board = new Board(step, stage.rows, (...given) => this.clicked(...given))
    this.text.show((step.dataWords ?? "") + stage.text)
    const count = step.frames.length
    const limits = part("lesson-limits")
    const note = paragraph(
      `This copy holds ${count} settings of this step. Others need the full program.`,
      "note small",
    )
    if (count > 1) limits.shadowRoot.append(tag("div", { className: "lesson-words", innerHTML: note }))
    const controls = isPredicting ? [] : [this.panel.element, limits]
    page.parts.aside.replaceChildren(page.chooser, this.text.element, ...controls)
    page.parts.main.replaceChildren(this.board.element)
    const kind = isPredicting || (step.prediction && !step.question) ? "predicts" : ""
    page.parts.foot.replaceChildren(part(`column foot ${kind}`, ...this.asking.elements, page.keeping))
    this.play(stage.replay, this.frames.now)
  }

  close() {
    this.stop()
    this.board?.close()
  }

  stop() {
    this.turn += 1
    this.replaying = false
    this.sweeping = ""
    this.page.showProgress(null)
  }

  refresh() {
    const { asking, frames } = this
    if (!this.replaying) this.board.show(asking.isPredicting ? this.step.prediction.frame : frames.now, asking.rings)
    this.panel.show(frames.now)
    asking.show()
    this.page.keeping.show()
    this.page.parts.main.ariaBusy = this.replaying
  }

  // Show a search as it ran, and then the frame in which it ended.
  async play(replay, frame) {
    this.stop()
    const { turn } = this
    this.frames.now = frame
    this.replaying = replay.length > 0
    this.refresh()
    for (const [n, moment] of replay.slice(0, -1).entries()) {
      this.board.show(moment)
      this.page.showProgress(moment)
      await pause(replay[n + 1].seconds - moment.seconds)
      if (turn !== this.turn) return
    }
    this.stop()
    this.refresh()
  }

  // Go to the frame that a control asks for, and say what else had to move.
  show(frame, name, quietly = false) {
    const { frames } = this
    const moved = frame && !quietly ? frames.differences(frame, frames.now, name) : []
    const labels = moved.map((other) => frame.controls[other]?.label).filter(Boolean)
    const lost = frame && !quietly && name in this.step.controls && frames.now.tap && !frame.tap
    const also = [...labels, ...(lost && !labels.length ? ["the source"] : [])].join(" and ")
    const words = also && `This copy does not hold that combination, so it also moved ${also}.`
    if (words || !frame || !this.sweeping) message.show(frame ? words : NOT_STORED, cssClass(name))
    frames.now = frame ?? frames.now
    this.refresh()
  }

  set(name, value) {
    this.stop()
    this.show(this.frames.with(name, value), name)
  }

  press(name) {
    if (name === "challenge.next")
      return this.set("challenge.seed", this.frames.valueIn(this.frames.now, "challenge.seed") + 1)
    const act = this.frames.now.acts[name]
    message.show(act ? "" : NOT_STORED, cssClass(name))
    if (act) this.play(act.replay, this.frames.all[act.frame])
  }

  async sweep(name) {
    const wasSweeping = this.sweeping === name
    this.stop()
    const { turn } = this
    message.show("", "")
    if (wasSweeping) return this.refresh()
    for (this.sweeping = name; turn === this.turn; await pause(SWEEP_SECONDS)) {
      const frame = this.frames.turned(name)
      if (!frame) this.stop()
      this.show(frame, name, name === "sweep.ring")
    }
  }

  clicked(figure, { tap, select }, element) {
    const { frames } = this
    if (select) return message.show("Selecting a box needs the full program.", "")
    if (this.asking.isPredicting) {
      if (element.chart) this.asking.tap(element.chart, tap)
      return this.refresh()
    }
    if (!element.chart) return this.press(`${figure} ${tap[0]}`)
    this.stop()
    const frame = frames.tapped(figure, element.chart, tap)
    // A tap is meant to move the source's own sliders.
    const others = frame ? frames.differences(frame, frames.now).filter((name) => !/^source\.(ra|dec)$/.test(name)) : []
    this.show(frame, figure, !others.length)
  }
}

class LessonPage {
  shown = new Set()
  place = -1
  // The opening scene, and then every step. A place's index is the number of its block.
  places = [
    { hash: "#start" },
    ...LESSONS.flatMap(({ name, steps }) =>
      Array.from({ length: steps }, (_, n) => {
        const where = { lesson: name, step: n + 1 }
        return { where, hash: `#${new URLSearchParams(where)}` }
      }),
    ),
  ]

  constructor() {
    const find = (selector) => document.querySelector(selector)
    this.parts = { aside: find("aside"), main: find("main"), foot: find("#foot"), label: find("#data-label") }
    this.links = [...document.querySelectorAll("header nav a")]
    this.links[1].href = this.places[1].hash
    const options = LESSONS.map(({ name, title }, n) => new Option(`${n + 1}. ${title}`, name))
    const onchange = ({ target }) => (location.hash = new URLSearchParams({ lesson: target.value, step: 1 }))
    this.lessonList = tag("select", { onchange }, ...options)
    this.chooser = part("form", fieldPart("lesson", "choice", "Lesson", this.lessonList))
    this.keeping = keepingPart(() => (this.shown.clear(), this.open()))
    this.progress = part("progress")
    this.presenter = buttonPart("lesson.presenter", "Presenter", () => this.present())
    this.back = buttonPart("lesson.back", "← Back", () => this.move(-1))
    this.next = buttonPart("lesson.next", "Next →", () => this.move(1), true)
    find("#actions").append(part("row actions", this.progress, this.presenter, this.back, this.next))
    addEventListener("hashchange", () => this.open())
    document.addEventListener("keydown", (event) => this.onKey(event), { capture: true })
    this.open()
  }

  present() {
    const { dataset } = document.documentElement
    dataset.presenter = this.presenter.button.ariaPressed = dataset.presenter !== "true"
    this.presenter.button.classList.toggle("bk-active")
    this.view?.refresh()
  }

  move(offset) {
    if (this.places[this.place + offset]) location.hash = this.places[this.place + offset].hash
  }

  // A clicker's page keys always change the step. The arrows stay with a control.
  onKey(event) {
    const inControl = event.composedPath()[0].matches("input, select, audio, [role=slider], [role=application]")
    if (!(event.key in STEP_KEYS) || event.altKey || event.ctrlKey || event.metaKey) return
    if (inControl && event.key.startsWith("Arrow")) return
    event.preventDefault()
    event.stopPropagation()
    this.move(STEP_KEYS[event.key])
  }

  showProgress(moment) {
    const status = () => tag("span", { role: "status", textContent: `Replay: ${moment.stage.slice(0, 70)}` })
    this.progress.shadowRoot.replaceChildren(...(moment ? [status(), tag("progress", { value: moment.fraction })] : []))
  }

  async open() {
    const { parts } = this
    const asked = new URLSearchParams(location.hash.slice(1))
    const isAsked = ({ where }) =>
      where?.lesson === asked.get("lesson") && where.step === Number(asked.get("step") ?? 1)
    const place = (this.place = Math.max(0, this.places.findIndex(isAsked)))
    const { where, hash } = this.places[place]
    message.show(!where && asked.has("lesson") ? "There is no such step in this copy of the lessons." : "", "")
    this.view?.close()
    parts.main.ariaBusy = true
    const step = await readBlock(place).catch(() => null)
    if (place !== this.place) return
    if (!step)
      return message.show("This step cannot be read. The file may be cut short, or the browser older than 2023.", "")
    document.documentElement.dataset.fullWidth = !where
    parts.aside.hidden = parts.foot.hidden = this.back.hidden = !where
    this.next.hidden = place === this.places.length - 1
    this.next.button.textContent = where ? "Next →" : "Take a lesson →"
    this.links.forEach((link, n) => (link.ariaCurrent = n === Number(Boolean(where)) ? "page" : null))
    if (where) [this.links[1].href, this.lessonList.value] = [hash, where.lesson]
    Object.assign(parts.label, { className: step.dataLabel[0], textContent: step.dataLabel[1] })
    for (const scrolled of [window, parts.aside]) scrolled.scrollTo(0, 0)
    this.view = new StepView(this, step, where)
    this.view.start()
    document.documentElement.dataset.place = hash
  }
}

const lessonPage = new LessonPage()
