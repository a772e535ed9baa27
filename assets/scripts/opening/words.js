// The scene's words that change as it plays or is dragged. Its captions are in explorer/plots/wording/opening.py.
/* global dot, directionOf, placeOf, clamp, armGain */
/* exported signed, laterWords, placeWords, orbitWords, smallPrint, nowWords */

const degrees = (radians) => (radians * 180) / Math.PI
const withCommas = new Intl.NumberFormat("en")
const rounded = (value, digits) => withCommas.format(value.toPrecision(digits))
const powerOfTen = (power) => `10${[...String(power)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻").join("")}`

function signed(value, decimals, plus = "") {
  const size = Math.abs(value).toFixed(decimals)
  return (Number(size) === 0 ? "" : value < 0 ? "−" : plus) + size
}

/** Such as "2.6 ms later". It is empty for a delay too short to show, as between the arms of one triangle. */
function laterWords(seconds) {
  const milliseconds = (1e3 * seconds).toFixed(1)
  return Number(milliseconds) ? `${milliseconds} ms later` : ""
}

function placeWords(place) {
  const [longitude, latitude] = placeOf(directionOf(place)).map((angle) => Math.round(degrees(angle)))
  return `${Math.abs(latitude)}° ${latitude < 0 ? "S" : "N"}, ${Math.abs(longitude)}° ${longitude < 0 ? "W" : "E"}`
}

function orbitWords(signals, moment) {
  const { start, merger, separationKm, frequency } = signals.wave
  const time = Math.max(moment.time, start)
  if (signals.kind === "none") return "There is none."
  if (time > merger) return "Merged"
  const hertz = signals.at(frequency, time).toFixed(0)
  const tilt = signals.wobble ? `, axis\u00a0tilted\u00a0${degrees(signals.at(signals.wobble.cone, time)).toFixed(0)}°` : ""
  return `${rounded(signals.at(separationKm, time), 2)} km apart, wave at ${hertz}\u00a0Hz${tilt}`
}

/** What is slowed, exaggerated or only sketched in this act. */
function smallPrint(signals, moment, sounding) {
  const clock = moment.slowing ? `Slowed ${rounded(moment.slowing, 2)} times.` : "Held just before the merger."
  if (signals.kind === "none") return `${moment.slowing ? clock : ""} The arms are not to scale.`
  const gain = powerOfTen(Math.round(Math.log10(armGain(signals))))
  const drawn =
    moment.act === 0
      ? "Sizes are those of black holes, with any redshift. The merger is sketched, and the ripples are too tight."
      : `Arms and distance are not to scale, and the stretch is enlarged ${gain} times.`
  const pitch = sounding && [1, 2].includes(moment.act) ? `The pitch is raised by ${signals.raisedHz} Hz.` : ""
  return `${clock} ${drawn} ${pitch} ${signals.words.leftOut[moment.act]} ${signals.words.cautions}`
}

/** What each detector received, with its name, in the rising order of some number. */
function sorted(signals, order) {
  const rows = signals.received.map((received, row) => ({ ...received, name: signals.detectors[row].name }))
  return rows.sort((a, b) => order(a) - order(b))
}

function sourceWords(signals) {
  const distance = signals.injection ? `, ${rounded(signals.distance, 3)} Mpc away` : ""
  return `The source is above ${placeWords(signals.source)}${distance}.`
}

function arrivalWords(signals) {
  const order = sorted(signals, ({ delay }) => delay)
  const [first, last] = [order[0], order.at(-1)]
  if (first === last) return `The wave comes from above ${placeWords(signals.source)}, and reaches ${first.name}.`
  const later = laterWords(last.delay - first.delay)
  if (!later) return "The wave reaches all the detectors together."
  return `The wave reaches ${first.name} first and ${last.name} last, ${later}.`
}

function stretchWords(signals) {
  const size = ({ factor }) => signals.largestStrain(factor)
  const order = sorted(signals, size)
  const [weakest, strongest] = [order[0], order.at(-1)]
  const [mantissa, power] = size(strongest).toExponential(0).split("e").map(Number)
  const share = Math.round((100 * size(weakest)) / size(strongest))
  const other = weakest === strongest ? "" : `, and ${weakest.name}'s by ${share} % of that`
  return `${strongest.name}'s arms differ by up to ${mantissa} × ${powerOfTen(power)} of their length${other}.`
}

const peaks = (signals) => sorted(signals, ({ snr }) => -snr).map(({ name, snr }) => `${snr.toFixed(1)} in ${name}`)

function peakWords(signals) {
  const highest = peaks(signals).slice(0, 3)
  return `The highest ${highest.length > 1 ? "peaks are" : "peak is"} ${highest.join(", ")}.`
}

function trialWords(signals) {
  if (signals.kind === "none") return `The trial direction is above ${placeWords(signals.trial)}`
  if (!signals.trialOffset.some(Boolean)) return "The trial is on the source"
  const off = Math.acos(clamp(dot(directionOf(signals.source), directionOf(signals.trial)), -1, 1))
  return `The trial is ${degrees(off).toFixed(0)}° off the source`
}

const slideWords = (signals) => `${trialWords(signals)}. Each trace slides to the clock of the Earth's centre.`

function sumWords(signals, moment) {
  if (moment.added < 1) return "Each detector joins the sum in turn, with its amplitude and phase."
  const found = `${trialWords(signals)}: L = ${signals.tried.peak.toFixed(1)}`
  if (signals.detectors.length === 1) return `${found}.`
  const missed = signals.kind !== "none" && signals.trialOffset.some(Boolean)
  const onTarget = `${signals.onTarget.peak.toFixed(1)} on the source (dashed)`
  const far = dot(directionOf(signals.source), directionOf(signals.trial)) < Math.cos(Math.PI / 9)
  if (missed && far && signals.tried.peak > 0.99 * signals.onTarget.peak) {
    return `${found}, against ${onTarget}. The network can hardly tell the two apart.`
  }
  return `${found}, against ${missed ? onTarget : `${peaks(signals)[0]} alone`}.`
}

/** One sentence on what is shown now, which a screen reader also speaks. */
function nowWords(signals, moment) {
  if (signals.kind === "none" && moment.act < 3) return "No chirp is known in these data."
  return [sourceWords, arrivalWords, stretchWords, peakWords, slideWords, sumWords][moment.act](signals, moment)
}
