// Mixes the ingredients of explorer/plots/opening.py for the present places of the source, the sites and the trial.
// Names follow explorer/physics/response.py, against which tests/browser/test_opening.py holds all of this.
/* exported dot, scaled, sum, directionOf, placeOf, localAxes, unpack, Signals */

// Vectors are [x, y, z], fixed to the Earth. Complex numbers are [re, im]. A place is [longitude, latitude] in radians.
const dot = (a, b) => a.reduce((total, value, axis) => total + value * b[axis], 0)
const scaled = (vector, by) => vector.map((value) => value * by)
const sum = (...vectors) => vectors[0].map((_, axis) => vectors.reduce((total, vector) => total + vector[axis], 0))
const times = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c]
const phasor = (angle) => [Math.cos(angle), Math.sin(angle)]

const directionOf = ([lon, lat]) => [Math.cos(lat) * Math.cos(lon), Math.cos(lat) * Math.sin(lon), Math.sin(lat)]
const placeOf = ([x, y, z]) => [Math.atan2(y, x), Math.atan2(z, Math.hypot(x, y))]

/** East, north and up at a place. */
function localAxes([lon, lat]) {
  const east = [-Math.sin(lon), Math.cos(lon), 0]
  const north = [-Math.sin(lat) * Math.cos(lon), -Math.sin(lat) * Math.sin(lon), Math.cos(lat)]
  return [east, north, directionOf([lon, lat])]
}

/** A detector's corner in light-seconds, and the unit vectors of its arms, if it stood at a place. */
function siteAt(detector, place) {
  const axes = localAxes(place)
  const [equatorial, polar] = detector.earthRadii
  const up = axes[2]
  const stretched = [equatorial ** 2 * up[0], equatorial ** 2 * up[1], polar ** 2 * up[2]]
  return {
    up,
    position: sum(scaled(stretched, 1 / Math.sqrt(dot(stretched, up))), scaled(up, detector.elevation)),
    arms: detector.localArms.map((arm) => sum(...axes.map((axis, index) => scaled(axis, arm[index])))),
  }
}

/** F₊ + iF× of one arm, for a source above a place. A detector's is its x arm's minus its y arm's. */
function armPattern(arm, place) {
  const [east, north] = localAxes(place)
  const along = [-dot(arm, east), dot(arm, north)]
  return scaled(times(along, along), 0.5)
}

const difference = ([x, y]) => sum(x, scaled(y, -1))

/** What multiplies the face-on wave, for a pattern and a source's orientation, at 1 Mpc. */
function signalFactor(pattern, { inclination, polarization, phase }) {
  const [plus, cross] = times(pattern, phasor(-2 * polarization))
  const cosine = Math.cos(inclination)
  return times([((1 + cosine ** 2) / 2) * plus, -cosine * cross], phasor(2 * phase))
}

/** Orthonormal vectors that span the helicity plane of weighted patterns: two, or one where it is a line. */
function helicityBasis(patterns, degenerateRatio) {
  const [re, im] = sum(...patterns.map((pattern) => times(pattern, pattern)))
  const turned = patterns.map((pattern) => times(pattern, phasor(-0.5 * Math.atan2(im, re))))
  const vectors = [0, 1].map((part) => turned.map((pattern) => pattern[part]))
  const norms = vectors.map((vector) => Math.hypot(...vector))
  return vectors.flatMap((vector, n) => (norms[n] > degenerateRatio * norms[0] ? [scaled(vector, 1 / norms[n])] : []))
}

// A series is a Float32Array, or a pair {re, im} of them. With precession or higher modes a chirp is that of h₊, and has
// that of h× as `cross`. Its factor is then the real pair [F₊, F×] over the distance, and no complex number.
function unpack(packed) {
  if (typeof packed !== "string") return Object.fromEntries(Object.keys(packed).map((n) => [n, unpack(packed[n])]))
  const text = atob(packed)
  const bytes = new Uint8Array(text.length)
  for (let n = 0; n < bytes.length; n++) bytes[n] = text.charCodeAt(n)
  return new Float32Array(bytes.buffer)
}

/** The series, later by a number of samples that need not be whole, from the cubic through the nearest four. */
function delayed(series, samples) {
  if (series.re) return { re: delayed(series.re, samples), im: delayed(series.im, samples) }
  const whole = Math.floor(-samples)
  const x = -samples - whole
  const a = (-x * (x - 1) * (x - 2)) / 6
  const b = ((x + 1) * (x - 1) * (x - 2)) / 2
  const c = (-(x + 1) * x * (x - 2)) / 2
  const d = ((x + 1) * x * (x - 1)) / 6
  const result = new Float32Array(series.length)
  const end = Math.min(series.length, series.length - whole - 2)
  for (let n = Math.max(0, 1 - whole); n < end; n++) {
    const k = n + whole
    result[n] = a * series[k - 1] + b * series[k] + c * series[k + 1] + d * series[k + 2]
  }
  return result
}

function multiplied({ re, im, cross }, [a, b]) {
  if (cross) {
    const weighted = (plus, other) => plus.map((value, n) => a * value + b * other[n])
    return { re: weighted(re, cross.re), im: weighted(im, cross.im) }
  }
  return { re: re.map((value, n) => a * value - b * im[n]), im: re.map((value, n) => b * value + a * im[n]) }
}

const added = (first, second) => first.map((value, n) => value + second[n])
const magnitude = ({ re, im }) => re.map((value, n) => Math.sqrt(value * value + im[n] * im[n]))

/** Seconds on each side of the merger in which peaks are looked for, as on the Correlations page. */
const PEAK_SECONDS = 0.045

/** The data of one scene. Set `source`, `places` or `trialOffset`, and call `mix`. */
class Signals {
  constructor(ingredients) {
    const unpacked = (parts, names) => ({ ...parts, ...Object.fromEntries(names.map((n) => [n, unpack(parts[n])])) })
    Object.assign(this, ingredients)
    this.wave = unpacked(ingredients.wave, ["strain", "phase", "frequency", "separationKm"])
    this.detectors = ingredients.detectors.map((detector) =>
      unpacked(detector, ["noise", "chirp", "noiseCorrelation", "chirpCorrelation"]),
    )
    this.whole &&= unpacked(this.whole, ["plus", "cross"])
    this.wobble = this.whole?.wobble && unpack(this.whole.wobble)
    this.places = this.detectors.map((detector) => detector.place)
    this.trialOffset = [0, 0]
  }

  /** Offsets from a source that has moved may lead over a pole. */
  get trial() {
    return placeOf(directionOf(sum(this.source, this.trialOffset)))
  }

  indexOf(time) {
    return (time - this.firstTime) * this.rate
  }

  /** A real series at any time, which keeps its end values beyond its ends. */
  at(series, time) {
    const index = Math.min(Math.max(this.indexOf(time), 0), series.length - 1.001)
    const below = Math.floor(index)
    return series[below] + (index - below) * (series[below + 1] - series[below])
  }

  /** The largest value near the merger, from the parabola through the highest three samples. */
  peakOf(series) {
    let top = Math.ceil(this.indexOf(-PEAK_SECONDS))
    for (let n = top; n < this.indexOf(PEAK_SECONDS); n++) if (series[n] > series[top]) top = n
    const [before, highest, after] = series.subarray(top - 1, top + 2)
    const bend = 2 * highest - before - after
    return highest >= Math.max(before, after) && bend > 0 ? highest + (after - before) ** 2 / (8 * bend) : highest
  }

  mix() {
    const standing = this.detectors.map((detector, row) => siteAt(detector, this.places[row]))
    this.sites = standing.map((site, row) => ({ ...site, arms: standing[this.detectors[row].armsOf].arms }))
    const arrivals = this.injection ? this.injectedArrivals() : this.measuredArrivals()
    this.received = arrivals.map((arrival, row) => this.receive(this.detectors[row], arrival))
    this.onTarget = this.statistic(this.source)
    this.tried = this.trialOffset.some(Boolean) ? this.statistic(this.trial) : this.onTarget
  }

  delays(place) {
    return this.sites.map((site) => -dot(site.position, directionOf(place)))
  }

  /** Each detector's delay, and the factors of its two arms. A fixed SNR sets the distance. */
  injectedArrivals() {
    const { distance, snr, polarization } = this.injection
    const factorOf = (pattern) =>
      this.whole ? times(pattern, phasor(-2 * polarization)) : signalFactor(pattern, this.injection)
    const factors = this.sites.map((site) => site.arms.map((arm) => factorOf(armPattern(arm, this.source))))
    this.distance = distance ?? Math.hypot(...factors.map((arms, row) => this.snrOf(difference(arms), row))) / snr
    this.largestArmFactor = (0.5 * Math.max(1, this.whole?.largest ?? 1)) / this.distance
    return this.delays(this.source).map((delay, row) => ({
      delay,
      arms: factors[row].map((factor) => scaled(factor, 1 / this.distance)),
    }))
  }

  /** The optimal SNR that an injection would have in a detector with this factor. */
  snrOf(factor, row) {
    if (!this.whole) return Math.hypot(...factor) * this.injection.sensitivities[row]
    return Math.sqrt(Math.abs(dot(factor, this.whole.overlaps[row].map((overlap) => dot(overlap, factor)))))
  }

  /** A detector measures only the difference of its arms, so each is given half. */
  measuredArrivals() {
    this.largestArmFactor = Math.max(...this.arrivals.map(({ factor }) => Math.hypot(...factor) / 2))
    return this.arrivals.map(({ delay, factor }) => ({ delay, arms: [scaled(factor, 0.5), scaled(factor, -0.5)] }))
  }

  /** One detector's whitened data and its correlation C, on its own clock. */
  receive(detector, { delay, arms }) {
    const factor = difference(arms)
    const chirp = delayed(multiplied(detector.chirp, factor), delay * this.rate)
    const match = delayed(multiplied(detector.chirpCorrelation, factor), delay * this.rate)
    const noise = detector.noiseCorrelation
    const correlation = { re: added(match.re, noise.re), im: added(match.im, noise.im) }
    const size = magnitude(correlation)
    return {
      delay,
      arms,
      factor,
      chirp: chirp.re,
      loudness: magnitude(chirp),
      strain: added(chirp.re, detector.noise),
      correlation,
      size,
      snr: this.peakOf(size),
    }
  }

  /** L against time (eq. 4.16) for a trial direction, from the first `count` detectors. */
  statistic(place, count = this.sites.length) {
    const delays = this.delays(place)
    const sites = this.sites.slice(0, count)
    const patterns = sites.map((site, row) =>
      scaled(difference(site.arms.map((arm) => armPattern(arm, place))), this.detectors[row].sigma),
    )
    const shifted = sites.map((_, row) => delayed(this.received[row].correlation, -delays[row] * this.rate))
    const power = new Float32Array(this.wave.phase.length)
    for (const vector of helicityBasis(patterns, this.degenerateRatio)) {
      for (let n = 0; n < power.length; n++) {
        let re = 0
        let im = 0
        for (let row = 0; row < count; row++) {
          re += vector[row] * shifted[row].re[n]
          im += vector[row] * shifted[row].im[n]
        }
        power[n] += re * re + im * im
      }
    }
    const series = power.map(Math.sqrt)
    return { delays, series, peak: this.peakOf(series) }
  }

  /** ΔL/L of a detector's x and y arms at a time. */
  armStrains(row, time) {
    const { delay, arms } = this.received[row]
    const { plus, cross } = this.whole ?? { plus: this.wave.strain.re, cross: this.wave.strain.im }
    const wave = [this.at(plus, time - delay), this.at(cross, time - delay) * (this.whole ? 1 : -1)]
    return arms.map((factor) => dot(factor, wave) * this.wave.peakStrain)
  }

  /** The most by which the two arms' ΔL/L ever differ, for a detector's factor. */
  largestStrain([a, b]) {
    if (!this.whole) return Math.hypot(a, b) * this.wave.peakStrain
    const { plus, cross } = this.whole
    return plus.reduce((most, value, n) => Math.max(most, Math.abs(a * value + b * cross[n])), 0) * this.wave.peakStrain
  }

  /** The orbit's two axes and its normal at a time, in a frame whose third axis is the total angular momentum. */
  orbitAxes(time) {
    const [turned, cone, twist] = ["turned", "cone", "twist"].map((angle) => this.at(this.wobble[angle], time))
    const [east, north, normal] = localAxes([turned, Math.PI / 2 - cone])
    const inPlane = (angle) => sum(scaled(north, -Math.cos(angle)), scaled(east, Math.sin(angle)))
    return [inPlane(twist), inPlane(twist + Math.PI / 2), normal]
  }
}
