// Tables of inputs: add rows, and spread a block of cells pasted from a spreadsheet.
"use strict";

(() => {
  const body = document.querySelector("table.inputs tbody");
  const blank = document.querySelector("[data-blank-row]");
  const controls = (row) => [...row.querySelectorAll("input, select")];
  const fold = (text) => text.normalize("NFD").replace(/[^a-z0-9]/gi, "").toLowerCase();

  function addRow() {
    const total = document.querySelector("[name=rows-TOTAL_FORMS]");
    if (!blank || body.rows.length >= document.querySelector("[name=rows-MAX_NUM_FORMS]").value) return null;
    body.insertAdjacentHTML("beforeend", blank.innerHTML.replaceAll("__prefix__", body.rows.length));
    total.value = body.lastElementChild.cells[0].textContent = body.rows.length;
    return body.lastElementChild;
  }

  // "Subir" finds "A subir", and "Divisible" finds "Divisible above a minimum" before "Indivisible".
  function choose(select, text) {
    const wanted = fold(text);
    const tests = [
      (option) => fold(option.value) === wanted,
      (option) => fold(option.text).startsWith(wanted),
      (option) => fold(option.text).endsWith(wanted),
    ];
    const found = tests.map((test) => [...select.options].find(test)).find(Boolean);
    select.selectedIndex = found ? found.index : -1;
    return Boolean(found);
  }

  function paste(event) {
    const text = event.clipboardData.getData("text/plain").replace(/(\r?\n)+$/, "");
    const first = document.activeElement.closest("table.inputs tbody tr");
    if (!first || !/[\t\n]/.test(text)) return;
    event.preventDefault();
    const column = controls(first).indexOf(document.activeElement);
    const lines = text.split(/\r?\n/).filter((line, index) => index || /(^|\t)\s*[-+]?[\d.,]+\s*(\t|$)/.test(line) || !/MW/.test(line));
    let understood = true;
    lines.forEach((line, down) => {
      const row = body.rows[first.sectionRowIndex + down] ?? addRow();
      line.split("\t").forEach((cell, across) => {
        const control = row && controls(row)[column + across];
        if (!control) understood &&= !cell.trim();
        else if (control.options) understood = choose(control, cell) && understood;
        else control.value = cell.trim();
      });
    });
    document.querySelector("[data-paste-fault]")?.toggleAttribute("hidden", understood);
  }

  document.addEventListener("paste", paste);
  const button = document.querySelector("[data-add-row]");
  button?.removeAttribute("hidden");
  button?.addEventListener("click", () => addRow()?.querySelector("input, select").focus());
})();
