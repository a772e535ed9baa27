window.plotlyLoaded ??= new Promise((onload) => {
  document.head.append(Object.assign(document.createElement("script"), { src: state.library, onload }))
})
window.plotlyLoaded.then(() => Plotly.react(plot, structuredClone(data.figure.data), structuredClone(data.figure.layout), { displayModeBar: false }))
