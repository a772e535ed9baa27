/* global ANSWERS_FILE, LIMITS, saveFile, tag, part, buttonPart, fieldPart */
/* exported answerBook, keepingPart */
// The student's answers. The browser keeps them, in the form of the file that the lecturer's view reads.
const STORAGE_KEY = `chirp-explorer answers ${ANSWERS_FILE.format}`

function emptyBook() {
  const id = Array.from(crypto.getRandomValues(new Uint8Array(8)), (byte) => byte.toString(16).padStart(2, "0"))
  return { ...ANSWERS_FILE, names: { [id.join("")]: "" }, answers: [] }
}

const answerBook = {
  held: emptyBook(),
  isKept: true, // false where storage is switched off or full

  // Another tab may have added to it.
  get file() {
    try {
      const stored = this.isKept && JSON.parse(localStorage.getItem(STORAGE_KEY))
      if (Array.isArray(stored?.answers) && stored.names) this.held = stored
    } catch {
      this.isKept = false
    }
    return this.held
  },

  keep(file) {
    this.held = file
    try {
      localStorage.setItem(STORAGE_KEY, JSON.stringify(file))
    } catch {
      this.isKept = false
    }
  },

  get student() {
    return Object.keys(this.file.names)[0]
  },

  // `poll` has some of an answer's lesson, step, part and question.
  to(poll) {
    return this.file.answers.filter((answer) => Object.entries(poll).every(([key, value]) => answer[key] === value))
  },

  add(answer) {
    const { file, student } = this
    const time = new Date().toISOString().replace(/\.\d+/, "")
    this.keep({ ...file, answers: [...file.answers, { student, time, ...answer }] })
  },
}

// Where the answers are saved. `cleared` is called once they have been thrown away.
function keepingPart(cleared) {
  const field = tag("input", { type: "text", maxLength: LIMITS.name })
  field.oninput = () => answerBook.keep({ ...answerBook.file, names: { [answerBook.student]: field.value.trim() } })
  const save = () => saveFile("my-answers.json", new Blob([JSON.stringify(answerBook.file, null, 1)]))
  const clear = () => {
    if (!confirm("Throw away all your answers on this device?")) return
    answerBook.keep(emptyBook())
    cleared()
  }
  const summary = tag("summary", { className: "note" })
  const where = tag("p", { className: "note small" })
  const buttons = [buttonPart("lesson.save", "Save my answers", save), buttonPart("lesson.clear", "Clear them", clear)]
  const name = fieldPart("lesson.name", "text", "Your name, if your lecturer asks for it", field)
  const element = part("keeping", tag("details", {}, summary, name, part("row control-row", ...buttons), where))
  element.show = () => {
    summary.textContent = `Save your answers (${answerBook.file.answers.length})`
    field.value = answerBook.file.names[answerBook.student]
    where.textContent = answerBook.isKept
      ? "They stay in this browser. Nothing is sent anywhere, so hand in the file yourself."
      : "This browser keeps nothing once the page is closed, so save them first."
  }
  return element
}
