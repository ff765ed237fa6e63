// Small comforts. Every page works without them.
"use strict";

const phone = matchMedia("(max-width: 600px)");

function foldMenuOnPhones() {
  const narrow = matchMedia("(max-width: 860px)");
  const fold = () => { document.querySelector(".menu details").open = !narrow.matches; };
  narrow.addEventListener("change", fold);
  fold();
}

// The foot lists the terms that the page uses, and each explains itself where it first appears.
function explainAcronyms() {
  const main = document.querySelector("main");
  const words = main.innerText;
  for (const term of document.querySelectorAll("[data-term]")) {
    const pattern = new RegExp(`(?<![\\p{L}\\d_])(?:${term.dataset.term})(?![\\p{L}\\d_])`, "u");
    term.hidden = !pattern.test(words);
    if (term.hidden) continue;
    const [used] = words.match(pattern);
    term.querySelector("dt").textContent = used;
    markFirst(main, pattern, term.querySelector("dd").textContent);
  }
  document.querySelector(".glossary").hidden = !document.querySelector("[data-term]:not([hidden])");
}

function markFirst(within, pattern, meaning) {
  const unmarked = "h1, a, abbr, button, code, option, svg, textarea, .badge, .controls";
  const texts = document.createTreeWalker(within, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const text = texts.currentNode;
    const found = text.data.match(pattern);
    if (found && text.parentElement.closest("abbr")) return;
    if (!found || text.parentElement.closest(unmarked)) continue;
    const term = Object.assign(document.createElement("abbr"), { title: meaning, textContent: found[0] });
    const whole = document.createElement("span");
    whole.append(text.data.slice(0, found.index), term, text.data.slice(found.index + found[0].length));
    return text.replaceWith(whole);
  }
}

// A figure in a sentence stays on one line with its unit.
function keepUnitsWithFigures() {
  const figure = /(\d(?:[\d.,]*\d)? (?:€\/MWh?|€|%|[kM]Wh?|min|h)(?![\p{L}\d]))/u;
  for (const element of document.querySelectorAll("main :is(p, p *, h1, h1 small, h2, .todos a):not(.figure, .nowrap)")) {
    for (const text of [...element.childNodes]) {
      if (text.nodeType !== Node.TEXT_NODE || !figure.test(text.data)) continue;
      const whole = (textContent) => Object.assign(document.createElement("span"), { className: "nowrap", textContent });
      text.replaceWith(...text.data.split(figure).map((piece, n) => (n % 2 ? whole(piece) : piece)));
    }
  }
}

// A table that does not fit is set tighter. If that is not enough on a phone, each row becomes a card,
// unless it is a long table of figures, which is for comparing and scrolls.
function fitTables() {
  for (const table of document.querySelectorAll("main .scroll > table:is(:not([class]), .tight, .stacked)")) {
    const fits = () => table.offsetWidth <= table.parentElement.clientWidth + 1;
    table.removeAttribute("class");
    if (table.querySelector("input, select") || table.closest("details:not(.fold[open])") || fits()) continue;
    table.className = "tight";
    const heads = [...table.querySelectorAll("thead th")];
    const compared = table.querySelectorAll("thead .number").length * 2 >= heads.length && table.rows.length > 6;
    if (!phone.matches || compared || table.querySelector("[colspan]") || fits()) continue;
    for (const row of table.querySelectorAll("tbody tr, tfoot tr")) {
      [...row.cells].forEach((cell, index) => {
        cell.dataset.label = heads[index]?.textContent.trim() ?? "";
        cell.toggleAttribute("data-blank", ["", "—"].includes(cell.textContent.trim()));
      });
    }
    table.className = "stacked";
  }
}

// Counts from the seconds that the server gave, because this computer's clock may be wrong.
function countDown() {
  for (const element of document.querySelectorAll("[data-seconds-left]")) {
    element.endsAt ??= performance.now() + element.dataset.secondsLeft * 1000;
    const left = Math.max(0, Math.floor((element.endsAt - performance.now()) / 1000));
    const days = Math.floor(left / 86400);
    element.textContent = (days ? `${days} d ` : "") + new Date(left * 1000).toISOString().slice(11, 19);
  }
}

function replaceKeepingFocus(old, fresh) {
  const stops = (within) => [...within.querySelectorAll("a, button, summary, [tabindex]")];
  const focused = stops(old).indexOf(document.activeElement);
  const folds = fresh.querySelectorAll(".fold");
  old.querySelectorAll(".fold").forEach((fold, n) => folds[n]?.toggleAttribute("open", fold.open));
  old.replaceWith(fresh);
  explainAcronyms();
  keepUnitsWithFigures();
  fitTables();
  stops(fresh)[focused]?.focus({ preventScroll: true });
}

function ownSeatAddress() {
  const address = new URL(location.pathname + location.search, location.origin);
  address.searchParams.set("seat", document.body.dataset.seat);
  return address;
}

function refreshLater() {
  const main = document.querySelector("main[data-refresh]");
  if (!main) return;
  setTimeout(async () => {
    try {
      const response = await fetch(location.href);
      if (response.redirected) return location.replace(response.url);
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const fresh = page.querySelector("main");
      const inUse = main.querySelector("details[open]:not(.fold), :is(input, select, textarea):focus, form[aria-busy]");
      // After a switch of company in another tab, its figures must not appear under this one's name.
      const { seat } = page.body.dataset;
      if (seat && seat !== document.body.dataset.seat && !inUse) return location.replace(ownSeatAddress());
      if (response.ok && fresh && !inUse) replaceKeepingFocus(main, fresh);
    } catch {
      // The server is out of reach for now: keep what is shown, and ask again.
    }
    refreshLater();
  }, main.dataset.refresh * 1000);
}

// A double click must not send a form twice, and going back to a review must not ask to send it again.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post" || event.defaultPrevented) return;
  if (form.hasAttribute("aria-busy")) return event.preventDefault();
  form.setAttribute("aria-busy", "true");
  history.replaceState(history.state, "");
  setTimeout(() => form.removeAttribute("aria-busy"), 3000);
});

// A drop-down covers the page, so it closes on Escape, and when the focus or a click goes elsewhere.
const openDropDowns = () => document.querySelectorAll(".person[open], .choice[open]");
for (const kind of ["click", "focusin"]) {
  document.addEventListener(kind, (event) => {
    for (const one of openDropDowns()) one.open = one.contains(event.target);
  });
}
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  for (const one of openDropDowns()) {
    one.open = false;
    one.querySelector("summary").focus();
  }
});

// What a fold holds has no size or visible words until it opens; and a link to something inside one opens it.
document.addEventListener("toggle", (event) => {
  if (event.target.matches(".fold[open]")) { explainAcronyms(); fitTables(); }
}, true);
function openFoldAtAddress() {
  const target = document.getElementById(location.hash.slice(1));
  target?.closest(".fold")?.setAttribute("open", "");
  target?.scrollIntoView();
}
addEventListener("hashchange", openFoldAtAddress);

foldMenuOnPhones();
openFoldAtAddress();
explainAcronyms();
keepUnitsWithFigures();
fitTables();
phone.addEventListener("change", fitTables);
countDown();
setInterval(countDown, 1000);
refreshLater();
document.querySelector("main [aria-invalid=true]")?.focus();
