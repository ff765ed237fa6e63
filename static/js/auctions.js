// The offer's running total and curve. The form works without them, and the server judges the offer.
"use strict";

const offer = document.getElementById("offer");
const rows = [...offer.querySelectorAll("tbody tr")];
const qualified = Number(offer.dataset.qualified);
const spanish = document.documentElement.lang === "es";
const written = new Intl.NumberFormat(document.documentElement.lang, { maximumFractionDigits: 3, useGrouping: "always" });
const PLOT = { left: 48, right: 428, top: 24, bottom: 258 };

// As the server reads it: the last mark is the decimal one, unless it can only group thousands.
function number(typed) {
  const text = typed.replace(/\s/g, "");
  const grouped = spanish ? /^[1-9]\d{0,2}(\.\d{3})+$/ : /^[1-9]\d{0,2}(,\d{3})+$/;
  const digits = grouped.test(text) ? text.replace(/[.,]/g, "") : text.replace(/[.,](?=.*[.,])/g, "").replace(",", ".");
  return digits === "" ? NaN : Number(digits);
}

function blockOf(row) {
  const [mw, price] = [...row.querySelectorAll("input")].map((input) => number(input.value));
  return { mw, price, divisible: row.querySelector("select").value === "divisible" };
}

function shape(name, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}

function ticks(most) {
  const power = 10 ** Math.floor(Math.log10(most / 5));
  const step = power * [1, 2, 5, 10].find((n) => power * n >= most / 5);
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, n) => n * step);
}

function draw(blocks, total) {
  const xs = ticks(Math.max(qualified, total, 1));
  const ys = ticks(Math.max(10, ...blocks.map((block) => block.price * 1.05)));
  const x = (mw) => PLOT.left + (PLOT.right - PLOT.left) * mw / xs.at(-1);
  const y = (price) => PLOT.bottom - (PLOT.bottom - PLOT.top) * price / ys.at(-1);
  let before = 0;
  document.getElementById("curve").replaceChildren(
    ...ys.map((price) => shape("path", { class: "grid", d: `M${PLOT.left} ${y(price)}H${PLOT.right}` })),
    ...ys.map((price) => shape("text", { x: PLOT.left - 6, y: y(price) + 4, "text-anchor": "end" }, written.format(price))),
    ...xs.map((mw) => shape("text", { x: x(mw), y: PLOT.bottom + 18, "text-anchor": "middle" }, written.format(mw))),
    ...blocks.toSorted((a, b) => a.price - b.price).map((block) => shape("path", {
      class: `block ${block.divisible ? "blue" : "violet"}`,
      d: `M${x(before)} ${y(0)}V${y(block.price)}H${x(before += block.mw)}V${y(0)}Z`,
    })),
    shape("path", { class: "line grey dashed", d: `M${x(qualified)} ${PLOT.top}V${PLOT.bottom}` }),
  );
}

function update() {
  const blocks = rows.map(blockOf).filter((block) => block.mw > 0 && block.mw < 1e9);
  const total = Math.round(blocks.reduce((sum, block) => sum + block.mw, 0) * 1000) / 1000;
  document.getElementById("offered").value = `${written.format(total)} MW`;
  document.getElementById("left").value = `${written.format(qualified - total)} MW`;
  document.getElementById("left").classList.toggle("negative", total > qualified);
  document.getElementById("too-much").hidden = total <= qualified;
  document.getElementById("add-block").hidden = !rows.some((row) => row.hidden);
  draw(blocks.filter((block) => block.price >= 0 && block.price < 1e9), total);
}

offer.addEventListener("input", update);
offer.addEventListener("click", (event) => {
  if (event.target.id === "add-block") {
    const row = rows.find((one) => one.hidden);
    row.hidden = false;
    row.querySelector("input").focus();
  } else if (event.target.hasAttribute("data-remove")) {
    const row = event.target.closest("tr");
    for (const input of row.querySelectorAll("input")) input.value = "";
    row.hidden = rows.filter((one) => !one.hidden).length > 1;
    update();
    return document.getElementById("add-block").focus();
  }
  update();
});
// Enter in a cell must not send a half-written offer.
offer.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("input")) event.preventDefault();
});

// Pages are never cached, so the Back button would bring an empty offer from its review.
const cells = [...offer.querySelectorAll("tbody :is(input, select)")];
offer.addEventListener("submit", () => history.replaceState(cells.map((cell) => cell.value), ""));
if (history.state?.length === cells.length) cells.forEach((cell, n) => { cell.value = history.state[n]; });

for (const element of document.querySelectorAll("[data-live]")) element.hidden = false;
const isEmpty = (row) => [...row.querySelectorAll("input")].every((input) => !input.value);
const fresh = rows.every(isEmpty);
rows.forEach((row, index) => { row.hidden = isEmpty(row) && !(fresh && index < 3); });
update();
