// The close-up of the source: two bodies seen from above their orbit, and the ripples that they send out.
// An orbit that precesses is seen at a slant instead, with the total angular momentum upright.
/* global Picture, Field, disc, stroke, ease, clamp, dot, scaled, sum, localAxes, SOURCE_COLOUR */
/* exported CloseUp */

const RIPPLE_PIXELS = 112
const RIPPLE_RINGS = 160
/** Of the close-up's radius: where the lighter body starts. */
const ORBIT_SHARE = 0.46
/** Of the time that is shown: how long a ripple takes to reach the rim. Light would take far less. */
const RIPPLE_CROSSING = 0.24
const TRAIL_POINTS = 28
/** Radians above the plane across the total angular momentum, from which a precessing orbit is seen. */
const SLANT = 0.25
/** Of the close-up's radius: the length of the orbit's axis. */
const AXIS_SHARE = 0.7
const AXIS_COLOUR = "#ffd75e"
const FLAT = [[1, 0, 0], [0, 1, 0]]

/** Takes a vector of the orbit's frame to pixels across and down. The camera faces the middle of the axis's path. */
function projection({ wobble }) {
  const [right, up] = wobble ? localAxes([Math.min(wobble.turned.at(-1) / 2, Math.PI / 2), SLANT]) : FLAT
  return (vector) => [dot(vector, right), -dot(vector, up)]
}

const planeAt = (signals, time) => (signals.wobble ? signals.orbitAxes(time) : FLAT)

class CloseUp extends Picture {
  constructor(box) {
    super(box)
    this.ripples = new Field(RIPPLE_PIXELS, RIPPLE_PIXELS).fill(96, 190, 255)
    const half = RIPPLE_PIXELS / 2
    this.polar = Array.from({ length: RIPPLE_PIXELS ** 2 }, (_, n) => {
      const x = ((n % RIPPLE_PIXELS) + 0.5) / half - 1
      const y = 1 - (Math.floor(n / RIPPLE_PIXELS) + 0.5) / half
      const angle = 2 * Math.atan2(y, x) // the wave has two crests for each orbit
      const ring = Math.min(Math.floor(Math.hypot(x, y) * RIPPLE_RINGS), RIPPLE_RINGS - 1)
      return { ring, cos: Math.cos(angle), sin: Math.sin(angle) }
    })
  }

  draw(signals, moment) {
    const { context, width, height } = this
    const radius = Math.min(width, height) / 2 - 2
    if (radius < 10 || !this.changed(signals.wave, moment.time, moment.presence)) return
    context.clearRect(0, 0, width, height)
    context.save()
    context.translate(width / 2, height / 2)
    disc(context, 0, 0, radius, "#060b1a")
    context.strokeStyle = signals.kind === "none" ? "#4b5668" : SOURCE_COLOUR
    context.lineWidth = 2
    context.stroke()
    if (signals.kind !== "none") {
      const time = Math.max(moment.time, signals.wave.start)
      context.globalAlpha = moment.presence
      this.drawRipples(signals, time, radius)
      if (signals.wobble) this.drawPlane(signals, time, radius)
      this.drawBodies(signals, time, radius)
      if (signals.wobble) this.drawAxes(signals, time, radius)
    }
    context.restore()
  }

  drawRipples(signals, time, radius) {
    const { strain, start, merger } = signals.wave
    const rings = Array.from({ length: RIPPLE_RINGS }, (_, ring) => {
      const share = ring / (RIPPLE_RINGS - 1)
      const then = time - share * RIPPLE_CROSSING * (merger - start)
      const re = signals.at(strain.re, then)
      const im = signals.at(strain.im, then)
      const size = Math.hypot(re, im) + 1e-9
      const brightness = 235 * size ** 0.7 * ease(share, 0.02, 0.3) * ease(share, 1, 0.7)
      return { re: re / size, im: im / size, brightness }
    })
    this.polar.forEach(({ ring, cos, sin }, n) => {
      const { re, im, brightness } = rings[ring]
      const crest = (1 + re * cos + im * sin) / 2
      this.ripples.pixels[4 * n + 3] = brightness * crest * crest
    })
    const [[a, b], [c, d]] = planeAt(signals, time).map(projection(signals))
    this.context.save()
    this.context.transform(a, b, -c, -d, 0, 0)
    this.ripples.paint(this.context, -radius, -radius, 2 * radius, 2 * radius)
    this.context.restore()
  }

  /** The rim of the orbit's plane, and that of the plane in which it would lie if no spin were tilted. */
  drawPlane(signals, time, radius) {
    const project = projection(signals)
    const rim = ([x, y]) =>
      Array.from({ length: 49 }, (_, n) => {
        const [along, across] = [Math.cos, Math.sin].map((part) => 0.9 * radius * part((n * Math.PI) / 24))
        return project(sum(scaled(x, along), scaled(y, across)))
      })
    stroke(this.context, rim(FLAT), "#6b7891", 1, [3, 4])
    stroke(this.context, rim(signals.orbitAxes(time)), AXIS_COLOUR, 1.2)
  }

  /** The total angular momentum, the orbit's axis, and the path of that axis's tip so far. */
  drawAxes(signals, time, radius) {
    const context = this.context
    const project = projection(signals)
    const { start, merger } = signals.wave
    const tipAt = (then) => project(scaled(signals.orbitAxes(then)[2], AXIS_SHARE * radius))
    const path = Array.from({ length: 61 }, (_, n) => tipAt(start + (n / 60) * (Math.min(time, merger) - start)))
    const [tip, top] = [path.at(-1), project([0, 0, 0.82 * radius])]
    stroke(context, [[0, 0], top], "#c9d3e4", 1.2, [3, 4])
    stroke(context, path, "rgb(255 215 94 / 0.55)", 1.5)
    stroke(context, [[0, 0], tip], AXIS_COLOUR, 2.5)
    disc(context, ...tip, 4, AXIS_COLOUR)
    if (radius < 70) return
    Object.assign(context, { font: "600 12px system-ui, sans-serif", textAlign: "center", fillStyle: "#c9d3e4" })
    context.fillText("total", top[0], top[1] - 4)
    context.fillStyle = AXIS_COLOUR
    context.fillText("axis", tip[0] + (tip[0] < 0 ? -19 : 19), tip[1] + 4)
  }

  /** Sizes are those of black holes, to scale with the orbit. The last half cycle, in which they join, is a sketch. */
  drawBodies(signals, time, radius) {
    const { phase, separationKm, frequency, horizonsKm, start, merger } = signals.wave
    const total = horizonsKm[0] + horizonsKm[1]
    const pixelsPerKm = (ORBIT_SHARE * radius * total) / (horizonsKm[0] * signals.at(separationKm, start))
    const joining = (then) => ease(then, merger - 0.4 / frequency.at(-1), merger + 0.4 / frequency.at(-1))
    const project = projection(signals)
    const position = (then, side) => {
      const reach = signals.at(separationKm, then) * pixelsPerKm * side * (1 - joining(then))
      const angle = signals.at(phase, then) / 2
      const [x, y] = planeAt(signals, then)
      return project(sum(scaled(x, reach * Math.cos(angle)), scaled(y, reach * Math.sin(angle))))
    }
    const trailSeconds = 0.6 / signals.at(frequency, time)
    const bodies = [horizonsKm[1] / total, -horizonsKm[0] / total].map((side, n) => ({
      trail: Array.from({ length: TRAIL_POINTS }, (_, k) => position(time - (k / TRAIL_POINTS) * trailSeconds, side)),
      size: clamp((horizonsKm[n] + joining(time) * horizonsKm[1 - n]) * pixelsPerKm, 3, radius),
    }))

    const context = this.context
    for (const { trail } of bodies) {
      for (let k = 1; k < TRAIL_POINTS; k += 3) {
        stroke(context, trail.slice(k - 1, k + 3), `rgb(255 214 170 / ${0.75 * (1 - k / TRAIL_POINTS)})`, 1.5)
      }
    }
    for (const { trail, size } of bodies) {
      const glow = context.createRadialGradient(...trail[0], size, ...trail[0], 1.5 * size + 7)
      glow.addColorStop(0, "#fff1dc")
      glow.addColorStop(0.22, "rgb(255 160 90 / 0.7)")
      glow.addColorStop(1, "rgb(255 92 133 / 0)")
      disc(context, ...trail[0], 1.5 * size + 7, glow)
    }
    for (const { trail, size } of bodies) disc(context, ...trail[0], size, "#000")
  }
}
