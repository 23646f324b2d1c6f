// Sorting by a click on a heading, filtering by a form, and paging. Without this file the tables are still complete.
// A table with a form keeps its filters, its order and its page in the address, so that links and Back work.
"use strict";

const PAGE = 25;

function sortKey(cell) {
  const text = cell.dataset.value ?? cell.textContent.trim();
  return cell.classList.contains("n") ? parseFloat(text) : text;
}

function sortBy(table, heading, sign) {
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

function matches(row, form) {
  return [...new FormData(form)].every(([name, typed]) => {
    const own = row.dataset[name].toLowerCase();
    const words = typed.toLowerCase().split(/[\s,]+/).filter(Boolean);
    const has = (word) => (/^\d+$/.test(word) ? own.split(/\D+/).includes(word) : own.includes(word));
    return words.every((word) => (name === "id" ? has(word) : own.split(" ").includes(word)));
  });
}

function button(text, action) {
  const made = document.createElement("button");
  made.textContent = text;
  made.addEventListener("click", action);
  return made;
}

function enliven(table) {
  const form = document.querySelector(`form[data-table="${table.id}"]`);
  const [pager, place] = [document.createElement("div"), document.createElement("span")];
  const [back, on] = [button("Previous", () => turn(-1)), button("Next", () => turn(1))];
  let page = 0;

  function show(wanted) {
    const rows = [...table.tBodies[0].rows];
    const kept = form ? rows.filter((row) => matches(row, form)) : rows;
    const pages = Math.max(Math.ceil(kept.length / PAGE), 1);
    page = Math.min(Math.max(wanted, 0), pages - 1);
    const shown = new Set(kept.slice(page * PAGE, (page + 1) * PAGE));
    for (const row of rows) row.hidden = !shown.has(row);
    [back.disabled, on.disabled, pager.hidden] = [page === 0, page === pages - 1, pages === 1];
    place.textContent = `Page ${page + 1} of ${pages}`;
    if (form) form.querySelector("output").textContent = `${kept.length} of ${rows.length}`;
    if (form) remember();
  }

  function remember() {
    const address = new URLSearchParams([...new FormData(form)].filter(([, typed]) => typed));
    const sorted = table.querySelector("th[aria-sort]");
    if (sorted) address.set(sorted.getAttribute("aria-sort"), sorted.textContent);
    if (page) address.set("page", page + 1);
    history.replaceState(null, "", `${address}` ? `?${address}` : location.pathname);
  }

  function recall() {
    const address = new URLSearchParams(location.search);
    for (const field of form.querySelectorAll("[name]")) field.value = address.get(field.name) ?? "";
    for (const heading of table.tHead.rows[0].cells) {
      if (address.get("ascending") === heading.textContent) sortBy(table, heading, 1);
      if (address.get("descending") === heading.textContent) sortBy(table, heading, -1);
    }
    show((parseInt(address.get("page")) || 1) - 1);
  }

  function turn(step) {
    show(page + step);
    table.tHead.scrollIntoView({ block: "nearest" });
  }

  pager.className = "pager";
  pager.append(back, place, on);
  table.parentElement.after(pager);
  for (const heading of table.tHead.rows[0].cells) {
    heading.replaceChildren(button(heading.textContent, () => {}));
    heading.addEventListener("click", () => {
      sortBy(table, heading, heading.getAttribute("aria-sort") === "ascending" ? -1 : 1);
      show(0);
    });
  }
  form?.addEventListener("input", () => show(0));
  form?.addEventListener("submit", (event) => event.preventDefault());
  if (form) {
    addEventListener("pageshow", recall); // by when the browser has filled in what it remembers
    recall();
  } else show(0);
}

document.querySelectorAll("table.sortable").forEach(enliven);
