/* exported Frames, placeOnFrame */
// Which of a step's stored frames comes nearest to what the student asks for.
const isSame = (first, second) => JSON.stringify(first) === JSON.stringify(second)

function leastBy(items, cost) {
  const costs = items.map(cost)
  return items[costs.indexOf(Math.min(...costs))]
}

// From 0 to 1 along each axis; or in units of the width for both, if they have the same scale. As in plots/tapping.py.
function placeOnFrame(chart, place) {
  return [chart.x, chart.y].map(({ range, log }, k) => {
    const [low, high, value] = [...range, place[k]].map((number) => (log ? Math.log(number) : number))
    return (value - low) / (chart.equal ? Math.abs(chart.x.range[1] - chart.x.range[0]) : high - low)
  })
}

class Frames {
  constructor(step) {
    this.step = step
    this.all = step.frames
    this.now = this.all[0]
    const kinds = ["slider", "choice", "several", "switch", "number"]
    this.dials = Object.keys(step.controls).filter((name) => kinds.includes(step.controls[name].kind))
  }

  valueIn(frame, name) {
    return frame.controls[name]?.value
  }

  // The controls, but for one, in which a frame differs from another.
  differences(frame, other, except) {
    return this.dials.filter((name) => name !== except && !isSame(this.valueIn(frame, name), this.valueIn(other, name)))
  }

  distance(frame, except) {
    const parts = this.differences(frame, this.now, except).map((name) => {
      const [start, end] = this.step.grids[name]?.[0] ?? []
      return Math.abs(this.valueIn(frame, name) - this.valueIn(this.now, name)) / (end - start) || 1
    })
    const unshown = ["tap", "turn"].filter((key) => key !== except && !isSame(frame[key], this.now[key]))
    return parts.reduce((sum, part) => sum + part, 0.01 * unshown.length)
  }

  // The start, end and spacing of a slider's stops. They are coarser once another control has moved.
  grid(name) {
    const [fine, coarse] = this.step.grids[name] ?? []
    return (this.differences(this.now, this.all[0], name).length && coarse) || fine
  }

  // With one control at a value, and the others as near as can be to where they are. Undefined if there is none.
  with(name, value) {
    const gap = (frame) => Math.abs(this.valueIn(frame, name) - value)
    const isSlider = this.step.controls[name].kind === "slider"
    const least = isSlider && Math.min(...this.all.map(gap).filter(Number.isFinite))
    const fits = (frame) => (isSlider ? gap(frame) <= least + 1e-9 : isSame(this.valueIn(frame, name), value))
    return leastBy(this.all.filter(fits), (frame) => this.distance(frame, name))
  }

  tapped(figure, chart, place) {
    const [x, y] = placeOnFrame(chart, place)
    return leastBy(
      this.all.filter(({ tap }) => tap?.[0] === figure),
      ({ tap }) => Math.hypot(...placeOnFrame(chart, tap.slice(1)).map((value, k) => value - [x, y][k])),
    )
  }

  // The next frame of a sweep, which starts again after the last.
  turned(name) {
    const turnOf = (frame) => (frame.turn?.[0] === name ? frame.turn[1] : 0)
    const swept = this.all.filter(turnOf)
    if (!swept.length) return undefined
    const nearest = leastBy(swept, (frame) => this.distance(frame, "turn"))
    const alike = this.all.filter((frame) => !frame.tap && !this.differences(frame, nearest).length)
    const later = alike.filter((frame) => turnOf(frame) > turnOf(this.now))
    return leastBy(later.length ? later : alike, turnOf)
  }
}
