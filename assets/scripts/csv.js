const names = { earth: ["Longitude (°)", "Latitude (°)"], sky: ["RA (°)", "Dec (°)"] }[frame] ?? axes
const rows = [["Series", names[0] || "x", names[1] || "y", "Value"]]
for (const layer of layers.filter((layer) => layer.name !== "rim")) {
  const data = layer.data_source.data
  const add = (x, y, value) => {
    const place = Number.isFinite(x + y) && !Number.isNaN(value) ? unproject(x, y, frame) : null
    if (place) rows.push([layer.name, ...place, value])
  }
  if (data.image) {
    const values = data.image[0]
    const [height, width] = values.shape
    for (let n = 0; n < width * height; n++) {
      const x = data.x[0] + (((n % width) + 0.5) * data.dw[0]) / width
      add(x, data.y[0] + ((Math.floor(n / width) + 0.5) * data.dh[0]) / height, values[n])
    }
  } else if (data.top) {
    for (let n = 0; n < data.top.length; n++) add((data.left[n] + data.right[n]) / 2, data.top[n])
  } else {
    for (let n = 0; n < data.x.length; n++) add(data.x[n], data.y[n], data.text?.[n])
  }
}
saveCsv(name, rows)
