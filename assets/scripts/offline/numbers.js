/* global LIMITS */
/* exported Slip, readQuantity, withUnit */
// Typed answers, read as explorer/studies/teaching/arithmetic.py and typed_numbers.py read them.
class Slip extends Error {} // its message is for the student

const DIGITS = String.raw`[.,]?\d(?:[\d.,']| (?=\d))*`
const PI = "π|pi(?![a-z])"
const ROOT = "√|sqrt"
const TIMES = String.raw`[*×·x](?= *(?:[-+(.,\d]|${PI}|${ROOT}))`
const UNUSUAL = "−–⁻⁰¹²³⁴⁵⁶⁷⁸⁹\u00a0\u202f\u2009’"
const USUAL = "---0123456789   '"

// Each plain decimal that a run of digits and separators may mean, with the decimal point's reading first.
function decimals(digits) {
  const marks = { ".": ", '", ",": ". '" }
  const values = Object.entries(marks).flatMap(([point, groupers]) => {
    const whole = String.raw`\d*|[1-9]\d{0,2}([${groupers}])\d{3}(?:\2\d{3})*`
    const match = digits.match(new RegExp(String.raw`^(${whole})(?:[${point}](\d*))?$`))
    return match ? [`0${match[1].replace(/\D/g, "")}.${match[3] || 0}`] : []
  })
  return /^\d*\.\d*$/.test(digits) ? values.slice(0, 1) : values
}

// What has no value comes out as NaN.
class ArithmeticReader {
  constructor(text, reading) {
    Object.assign(this, { rest: text, reading })
  }

  take(pattern) {
    const match = this.rest.match(new RegExp(`^ *(?:${pattern})`, "i"))
    if (match) this.rest = this.rest.slice(match[0].length)
    return match
  }

  sum() {
    let value = this.product()
    while (this.take("(?=[-+])")) value += this.product()
    return value
  }

  product() {
    let value = this.signed()
    for (let divided = false; Number.isFinite(value);) {
      if (this.take("[/÷]")) [value, divided] = [value / this.signed(), true]
      else if (this.take(TIMES)) [value, divided] = [value * this.signed(), false]
      else if (!this.take(`(?=\\(|${PI}|${ROOT})`)) return value
      else if (divided) throw new Slip("Use brackets to show what you divide by, as in 1/(2π) or (1/2)π.")
      else value *= this.power()
    }
    return NaN
  }

  signed() {
    return this.take("([-+])")?.[1] === "-" ? -this.power() : this.power()
  }

  power() {
    const base = this.atom()
    const value = Number.isFinite(base) && this.take("\\^|\\*\\*") ? base ** this.signed() : base
    return Number.isFinite(value) ? value : NaN
  }

  atom() {
    if (this.take(PI)) return Math.PI
    if (this.take(ROOT)) return Math.sqrt(this.atom())
    if (this.take("\\(")) {
      const value = this.sum()
      return this.take("\\)") ? value : NaN
    }
    const number = this.take(String.raw`(${DIGITS})(?: *e *([-+]?\d{1,3}))?`)
    return number ? Number(`${decimals(number[1]).at(this.reading)}e${number[2] ?? 0}`) : NaN
  }
}

// The values in a question's unit that a text may mean. `factors` holds the size of each known unit in it.
function readQuantity(text, { unit, factors }) {
  const raised = text.trim().replace(/[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+/g, "^$&")
  const plain = [...raised]
    .map((letter) => USUAL[UNUSUAL.indexOf(letter)] ?? letter)
    .join("")
    .replace(/^[=≈~ ]+/, "")
  if (plain.length > LIMITS.typed) throw new Slip(`An answer has at most ${LIMITS.typed} characters.`)
  if (new RegExp(String.raw`^${DIGITS} *- *${DIGITS}[^\d^*/×·]*$`).test(plain)) {
    throw new Slip("Give one number, not a range.")
  }
  const readers = [0, -1].map((reading) => new ArithmeticReader(plain, reading))
  const values = [...new Set(readers.map((reader) => reader.sum()).filter(Number.isFinite))]
  const words = readers[0].rest.trim()
  if (!values.length || /\d/.test(words)) throw new Slip(`'${text.slice(0, 28)}' is not a number.`)
  const lower = words.toLowerCase().replace(/\.+$/, "")
  const spellings = [words, lower, lower.length > 2 ? lower.replace(/s$/, "") : lower]
  const factor = words ? factors[spellings.find((spelling) => Object.hasOwn(factors, spelling))] : 1
  if (values.some((value) => Math.abs(value * factor) === Infinity))
    throw new Slip(`'${text.slice(0, 28)}' is too large.`)
  if (factor) return values.map((value) => value * factor)
  const expected = unit ? `in ${unit}, or another usual unit of that kind` : "a pure number"
  throw new Slip(`The answer is ${expected}, not in ${words.slice(0, 30)}.`)
}

function withUnit(value, unit) {
  const rounded = Number(value.toPrecision(3))
  const isOrdinary = !rounded || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e6)
  const digits = isOrdinary
    ? rounded.toLocaleString("en", { maximumSignificantDigits: 3 }).replaceAll(",", "\u202f")
    : rounded.toExponential().replace(/(e[-+])(\d)$/, "$10$2")
  return digits + (["", "°"].includes(unit) ? "" : " ") + unit
}
