/* exported readBlock, chartPacket, pause */
// Reads the steps that explorer/dashboard/export/shelf.py packs into the page, each when it is opened.
const STORED_TYPES = { float64: Float64Array, float32: Float32Array, uint8: Uint8Array }

const pause = (seconds) => new Promise((done) => setTimeout(done, 1000 * seconds))

function fromPlanes(bytes, Type, count) {
  const size = Type.BYTES_PER_ELEMENT
  const joined = new Uint8Array(size * count)
  for (let plane = 0; plane < size; plane++) {
    for (let n = 0, sum = 0; n < count; n++) joined[n * size + plane] = sum = (sum + bytes[plane * count + n]) & 255
  }
  return new Type(joined.buffer)
}

// The step, whose `array` gives an array by its number.
async function readBlock(number) {
  const element = () => document.getElementById(`block-${number}`)
  while (!element()?.nextElementSibling && document.readyState === "loading") await pause(0.1)
  const text = atob(element().textContent)
  const packed = new Uint8Array(text.length).map((_, n) => text.charCodeAt(n))
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"))
  const buffer = await new Response(stream).arrayBuffer()
  const length = new DataView(buffer).getUint32(0, true)
  const step = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)))
  let end = 4 + length
  const readers = step.arrays.map(([type, count]) => {
    const bytes = new Uint8Array(buffer, end, count * STORED_TYPES[type].BYTES_PER_ELEMENT)
    end += bytes.length
    return () => fromPlanes(bytes, STORED_TYPES[type], count)
  })
  return { ...step, array: (key) => readers[key]() }
}

// What <chirp-chart> takes. `array` gives the values under each of the chart's keys.
function chartPacket(chart, array) {
  const keys = new Set(chart.layers.flatMap((layer) => Object.values(layer.keys)))
  if (chart.scale) keys.add(chart.scale.palette)
  const arrays = {}
  const pieces = []
  let size = 0
  for (const key of keys) {
    const values = array(key)
    const type = Object.keys(STORED_TYPES).find((name) => values instanceof STORED_TYPES[name])
    arrays[key] = [type, size, values.length]
    pieces.push([size, new Uint8Array(values.buffer)])
    size += 8 * Math.ceil(values.byteLength / 8)
  }
  const header = new TextEncoder().encode(JSON.stringify({ chart, arrays }))
  const start = 8 * Math.ceil((4 + header.length) / 8)
  const packet = new Uint8Array(start + size).fill(" ".charCodeAt(0), 0, start)
  new DataView(packet.buffer).setUint32(0, start - 4, true)
  packet.set(header, 4)
  for (const [offset, bytes] of pieces) packet.set(bytes, start + offset)
  return packet.buffer
}
