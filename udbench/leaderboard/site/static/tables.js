// Sorting by a click on a heading, and filtering by a form. Without this file the tables are still complete.
"use strict";

function sortKey(cell) {
  const text = cell.dataset.value ?? cell.textContent.trim();
  return cell.classList.contains("n") ? parseFloat(text) : text;
}

function sortBy(table, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const collator = new Intl.Collator("en", { numeric: true });
  const rows = [...table.tBodies[0].rows].map((row) => [sortKey(row.cells[heading.cellIndex]), row]);
  rows.sort(([a], [b]) => {
    if (typeof a === "string") return sign * collator.compare(a, b);
    return Number.isNaN(a) - Number.isNaN(b) || sign * (a - b) || 0; // blanks go last, either way
  });
  table.tBodies[0].append(...rows.map(([, row]) => row));
}

function filter(form) {
  const rows = document.getElementById(form.dataset.table).tBodies[0].rows;
  const wanted = [...new FormData(form)].map(([name, value]) => [name, value.trim().toLowerCase()]);
  let shown = 0;
  for (const row of rows) {
    row.hidden = !wanted.every(([name, value]) => {
      const own = row.dataset[name];
      return !value || (name === "id" ? own.includes(value) : own.split(" ").includes(value));
    });
    shown += !row.hidden;
  }
  form.querySelector("output").textContent = `${shown} of ${rows.length}`;
}

for (const table of document.querySelectorAll("table.sortable")) {
  for (const heading of table.tHead.rows[0].cells) {
    const button = document.createElement("button");
    button.textContent = heading.textContent;
    heading.replaceChildren(button);
    heading.addEventListener("click", () => sortBy(table, heading));
  }
}

for (const form of document.querySelectorAll("form.filters")) {
  form.addEventListener("input", () => filter(form));
  form.addEventListener("submit", (event) => event.preventDefault());
  filter(form);
}
