/* global LIMITS, Slip, readQuantity, withUnit, answerBook, placeOnFrame, unproject, message */
/* global tag, part, cssClass, paragraph, Prose, buttonPart, fieldPart */
/* exported Asking */
// A step's prediction, question or challenge, marked as explorer/dashboard/apps/lessons marks it.
const TYPED = "\ue001" // where an outcome quotes the student

const isNear = (value, truth) => Math.abs(value - truth.value) <= truth.margin

// Of the readings of a number such as 1,732, the one by which it is marked.
const meant = (values, truth) => values.toSorted((a, b) => Math.abs(a - truth.value) - Math.abs(b - truth.value))[0]

function placeWords(chart, place) {
  const names = { earth: ["longitude", "latitude"], sky: ["RA", "Dec"] }[chart.frame]
  if (!names) return `(${place.map((value) => Number(value.toPrecision(3))).join(", ")})`.replaceAll("-", "−")
  const angles = unproject(...place, chart.frame)
  return names.map((name, k) => `${name} ${Math.round(angles[k]) || 0}°`.replace("-", "−")).join(", ")
}

// How a wrong number was read, and which way it is off.
function direction(values, truth, unit) {
  if (!values.length) return ""
  const value = meant(values, truth)
  if (unit === "%" && isNear(100 * value, truth))
    return "That looks like a fraction, and the question asks for a percentage. "
  if (truth.value && isNear(-value, truth)) return "Check the sign. "
  return `${withUnit(value, unit)} is too ${value > truth.value ? "high" : "low"}. `
}

class Asking {
  question = new Prose("question")
  reply = new Prose("reply")
  form = part("column form")
  draft = null // a tap that has not been sent
  hinted = false
  explained = false
  misses = new Set()
  verdict = { html: "", frame: null } // it holds for that frame alone
  challenge = { question: "", html: "" }

  // `where` is the lesson's name and the step's number. `shown` holds the polls whose answers this visit has seen.
  constructor(view, where, shown) {
    Object.assign(this, { view, where, shown, step: view.step })
    this.elements = [part("column asking", this.question.element, this.form), this.reply.element]
  }

  poll(part, question) {
    return { ...this.where, part, question }
  }

  // Predicting

  get ballot() {
    return this.poll("prediction", this.step.prediction.question)
  }

  get predicted() {
    return answerBook.to(this.ballot)[0]
  }

  get isPredicting() {
    return Boolean(this.step.prediction) && !this.predicted && !this.shown.has(JSON.stringify(this.ballot))
  }

  get rings() {
    const tap = this.step.prediction?.tap
    const place = tap && (this.predicted?.tap ?? this.draft?.place)
    return place ? { [tap.figure]: { layer: tap.ring, place } } : {}
  }

  tap(chart, place) {
    if (unproject(...place, chart.frame)) this.draft = { chart, place }
  }

  predict(answer) {
    if (answer) answerBook.add({ ...this.ballot, ...answer })
    this.shown.add(JSON.stringify(this.ballot))
    this.view.start()
  }

  sendTap() {
    if (!this.draft) throw new Slip("Tap the picture first, where you expect it.")
    const { chart, place } = this.draft
    const { places, within } = this.step.prediction.tap
    const [x, y] = placeOnFrame(chart, place)
    const right = places.some(([across, up]) => Math.hypot(across - x, up - y) <= within)
    this.predict({ given: placeWords(chart, place), tap: place, right })
  }

  predictionControls() {
    const { choices, stacked, number } = this.step.prediction
    const skip = { name: "lesson.skip", label: "Skip, and show me", action: () => this.predict(null) }
    if (number) {
      const type = (given) => {
        const values = readQuantity(given, number)
        const right = values.some((value) => isNear(value, number))
        this.predict({ given, value: meant(values, number), unit: number.unit, right })
      }
      const field = this.typing("Prediction", number.unit, type)
      return part("row control-row", field, buttonPart(skip.name, skip.label, skip.action))
    }
    const send = { name: "lesson.send", label: "That is my prediction", action: () => this.sendTap(), primary: true }
    const choose = ({ text, label, right }, n) => ({
      name: `lesson.choice${n}`,
      label,
      action: () => this.predict({ given: text, right }),
    })
    return this.buttons([...(choices?.map(choose) ?? [send]), skip], stacked)
  }

  outcome() {
    const { choices, outcomes, skipped } = this.step.prediction
    const { given, right } = this.predicted ?? {}
    if (given === undefined) return skipped
    if (choices) return choices.find(({ text }) => text === given)?.outcome ?? skipped
    return outcomes[Number(right)].replace(TYPED, () => paragraph(given).replace(/^<p[^>]*>|<\/p>$/g, ""))
  }

  // The question

  truth() {
    const { truth } = this.view.frames.now
    if (this.view.replaying) throw new Slip("The answer comes from the plots, which are not ready yet.")
    if (truth.problem) throw new Slip(truth.problem)
    return truth
  }

  say(words, kind) {
    this.verdict = { html: paragraph(words, kind), frame: this.view.frames.now }
  }

  mark(given) {
    const { question } = this.step
    const truth = this.truth()
    let values = []
    try {
      if (!truth.choices) values = readQuantity(given, question)
    } catch (error) {
      if (!(error instanceof Slip)) throw error
      return this.say(error.message, "warning") // a slip of the keyboard or of the unit costs no try
    }
    const right = given === truth.value || values.some((value) => isNear(value, truth))
    this.keepTry({ given, value: meant(values, truth), unit: question.unit, right })
    if (!right) this.misses.add(JSON.stringify([given, truth.value]))
    if (right || this.misses.size > 1 || this.explained) {
      this.say(`${right ? "Right" : "Not quite"}. ${truth.words}`, right ? "good" : "warning")
      this.explain()
    } else {
      this.say(`Not quite. ${direction(values, truth, question.unit)}Try again.`, "warning")
      this.hinted = true
    }
  }

  keepTry(answer) {
    const poll = this.poll("question", this.step.question.question)
    const earlier = answerBook.to(poll)
    const repeated = earlier.at(-1)?.given === answer.given && earlier.at(-1).right === answer.right
    if (earlier.length >= LIMITS.tries || repeated) return
    answerBook.add({ ...poll, ...answer, vote: earlier.length + 1, seen: this.shown.has(JSON.stringify(poll)) })
  }

  explain() {
    this.explained = true
    this.shown.add(JSON.stringify(this.poll("question", this.step.question.question)))
  }

  help() {
    if (this.hinted || this.explained) {
      this.say(this.truth().words, "")
      this.explain()
    }
    this.hinted = true
  }

  // The challenge

  commit(given) {
    const { question, value, points, outcomes } = this.view.frames.now.truth
    const poll = this.poll("challenge", question)
    const right = given === value
    if (!answerBook.to(poll).length) answerBook.add({ ...poll, given, right, points: right ? points : 0 })
    this.challenge = { question, html: outcomes[given] + this.step.explanation }
  }

  score() {
    const judged = answerBook.to({ part: "challenge" })
    const points = judged.reduce((sum, answer) => sum + answer.points, 0)
    return paragraph(
      `Score: ${points}, with ${judged.filter(({ right }) => right).length} right of ${judged.length}.`,
      "good",
    )
  }

  // On the page

  // Does what a control asks, and says beside it what is wrong.
  guarded(name, action) {
    message.show("", "")
    try {
      action()
    } catch (error) {
      if (!(error instanceof Slip)) throw error
      message.show(error.message, cssClass(name))
    }
    this.view.refresh()
  }

  typing(what, unit, take) {
    const field = tag("input", { type: "text", enterKeyHint: "send", autocapitalize: "none" })
    field.onkeydown = ({ key }) => {
      if (key === "Enter" && field.value.trim()) this.guarded("lesson.typed", () => take(field.value.trim()))
    }
    return fieldPart("lesson.typed", "text", `${what}${unit && ` (${unit})`}, then Enter`, field)
  }

  buttons(listed, stacked) {
    const element = tag("chirp-buttons", { style: "margin-inline: 5px" })
    element.show({ buttons: listed.map((button) => ({ ...button, className: cssClass(button.name) })), stacked })
    element.addEventListener("act", ({ detail }) =>
      this.guarded(detail.name, listed.find(({ name }) => name === detail.name).action),
    )
    return element
  }

  answerControls(truth) {
    const take = (given) => (truth.outcomes ? this.commit(given) : this.mark(given))
    const choose = (label, n) => ({ name: `lesson.choice${n}`, label, action: () => take(label) })
    if (truth.choices) return this.buttons(truth.choices.map(choose))
    this.helper = buttonPart("lesson.reveal", "Hint", () => this.guarded("lesson.reveal", () => this.help()))
    return part("row control-row", this.typing("Answer", this.step.question.unit, take), this.helper)
  }

  show() {
    const { prediction, question, explanation } = this.step
    const frame = this.view.frames.now
    const { truth } = frame
    const { isPredicting } = this
    const isDecided = truth?.outcomes && this.challenge.question === truth.question
    const form = JSON.stringify([isPredicting, truth?.choices, isDecided])
    if (form !== this.shownForm) {
      const controls = isPredicting ? this.predictionControls() : truth && !isDecided ? this.answerControls(truth) : ""
      this.form.shadowRoot.replaceChildren(controls)
    }
    this.shownForm = form
    if (this.helper) this.helper.button.textContent = this.hinted || this.explained ? "Show me" : "Hint"

    let above = question?.asked ?? ""
    let below = isDecided ? this.challenge.html : ""
    if (prediction && (isPredicting || !question)) {
      above = prediction.asked
      below = isPredicting || this.view.replaying ? "" : this.outcome()
    } else if (question && !truth.outcomes) {
      below =
        (this.verdict.frame === frame ? this.verdict.html : "") +
        (this.explained ? explanation : this.hinted ? question.hint : "")
      if (prediction && !below) above = this.outcome() + above
    }
    this.question.show(above)
    this.reply.show(below)
  }
}
