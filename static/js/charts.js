// A chart reads out the row of its own table that lies under the pointer or the finger.
"use strict";

function rowAt(chart, x) {
  const rows = [...chart.querySelectorAll("tr[data-x]")];
  if (!chart.querySelector("path.line, path.bar")) return rows.findLast((row) => +row.dataset.x <= x) ?? rows[0];
  return rows.reduce((best, row) => (Math.abs(row.dataset.x - x) < Math.abs(best.dataset.x - x) ? row : best));
}

function readOut(event) {
  const plot = event.target.closest?.(".plot");
  for (const chart of document.querySelectorAll(".chart:has(.plot)")) {
    const [reading, pointer] = [chart.querySelector(".reading"), chart.querySelector(".pointer")];
    reading.hidden = !chart.contains(plot);
    pointer.setAttribute("visibility", reading.hidden ? "hidden" : "visible");
    if (reading.hidden) continue;
    const box = plot.getBoundingClientRect();
    const row = rowAt(chart, (1000 * (event.clientX - box.left)) / box.width);
    const heads = chart.querySelectorAll("thead th");
    const lines = [...row.cells].map((cell, n) => cell.textContent && (n ? `${heads[n].textContent}: ` : "") + cell.textContent);
    reading.textContent = lines.filter(Boolean).join("\n");
    reading.classList.toggle("leftwards", row.dataset.x > 500);
    for (const end of ["x1", "x2"]) pointer.setAttribute(end, `${row.dataset.x / 10}%`);
  }
}

for (const kind of ["pointermove", "pointerdown"]) document.addEventListener(kind, readOut);
