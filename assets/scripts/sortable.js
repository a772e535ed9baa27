// Clicking a heading, or pressing Enter on it, sorts a table by that column.
for (const heading of document.querySelectorAll(".sortable th")) {
  heading.tabIndex = 0
  heading.onkeydown = (event) => event.key === "Enter" && heading.click()
  heading.onclick = () => {
    const body = heading.closest("table").tBodies[0]
    const sign = heading.ariaSort === "ascending" ? -1 : 1
    heading.ariaSort = sign > 0 ? "ascending" : "descending"
    const key = (row) => row.cells[heading.cellIndex].textContent
    body.append(...[...body.rows].sort((a, b) => sign * (key(a) - key(b) || key(a).localeCompare(key(b)))))
  }
}
