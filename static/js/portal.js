// Small comforts. Every page works without them.
"use strict";

function foldMenuOnPhones() {
  const narrow = matchMedia("(max-width: 860px)");
  const fold = () => { document.querySelector(".menu details").open = !narrow.matches; };
  narrow.addEventListener("change", fold);
  fold();
}

function explainAcronyms() {
  const words = new Set(document.querySelector("main").innerText.match(/[A-Z]{2,}/g));
  for (const term of document.querySelectorAll("[data-term]")) term.hidden = !words.has(term.dataset.term);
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
  old.replaceWith(fresh);
  stops(fresh)[focused]?.focus({ preventScroll: true });
}

function refreshLater() {
  const main = document.querySelector("main[data-refresh]");
  if (!main) return;
  setTimeout(async () => {
    try {
      const response = await fetch(location.href);
      if (response.redirected) return location.replace(response.url);
      const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
      const inUse = main.querySelector("details[open], :is(input, select, textarea):focus, form[aria-busy]");
      if (response.ok && fresh && !inUse) replaceKeepingFocus(main, fresh);
    } catch {
      // The server is out of reach for now: keep what is shown, and ask again.
    }
    refreshLater();
  }, main.dataset.refresh * 1000);
}

// A double click must not send a form twice.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post" || event.defaultPrevented) return;
  if (form.hasAttribute("aria-busy")) return event.preventDefault();
  form.setAttribute("aria-busy", "true");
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

foldMenuOnPhones();
explainAcronyms();
countDown();
setInterval(countDown, 1000);
refreshLater();
document.querySelector("main [aria-invalid=true]")?.focus();
