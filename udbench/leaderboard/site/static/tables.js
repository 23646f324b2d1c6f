// Sorting by a click on a heading, filtering by a form, and paging. Without this file the tables are still complete.
// A table with a form keeps its filters, its order and its page in the address, so that links and Back work.
"use strict";

const ROWS_A_PAGE = 25;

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

// Say whether an instance's row has all the words of a search, such as "popularity 200 7" or "challenge".
function hasWords(row, typed) {
  const { id, alias, sets } = row.dataset;
  const words = typed.toLowerCase().split(/[\s,]+/).filter(Boolean);
  const firstNumber = words.find((word) => /^\d+$/.test(word));

  // An id is COLLECTION/FAMILY-SIZE-INDEX. A search's first number is of the size, and a later one may be the index.
  const numbers = id.split("/")[1].match(/\d+/g);
  const sizes = numbers.slice(0, -1);
  const setNames = sets.split(" ").flatMap((name) => [name, name.split("/").at(-1)]);

  return words.every((word) => {
    if (word === firstNumber) return sizes.includes(word);
    if (/^\d+$/.test(word)) return numbers.includes(word);
    if (word.includes("=")) return alias.toLowerCase().includes(word); // the authors' name for a file: rc-n=100.0
    return id.includes(word) || setNames.some((name) => name.startsWith(word));
  });
}

// Say whether a row passes the filters. Each but the search names one of the words in the row's data of that name.
function passes(row, filters) {
  return filters.every(([name, value]) => {
    return name === "id" ? hasWords(row, value) : row.dataset[name].split(" ").includes(value);
  });
}

function button(text) {
  const made = document.createElement("button");
  made.textContent = text;
  return made;
}

function enliven(table) {
  const form = document.querySelector(`form[data-table="${table.id}"]`);
  const pager = document.createElement("div");
  const place = document.createElement("span");
  const back = button("Previous");
  const on = button("Next");
  let page = 0;

  function filters() {
    return form ? [...new FormData(form)].filter(([, value]) => value) : [];
  }

  function show(wanted) {
    const rows = [...table.tBodies[0].rows];
    const chosen = filters();
    const kept = rows.filter((row) => passes(row, chosen));
    const pages = Math.max(Math.ceil(kept.length / ROWS_A_PAGE), 1);
    page = Math.min(Math.max(wanted, 0), pages - 1);

    const shown = new Set(kept.slice(page * ROWS_A_PAGE, (page + 1) * ROWS_A_PAGE));
    for (const row of rows) row.hidden = !shown.has(row);

    // A button that was truly disabled would drop the keyboard's focus.
    back.setAttribute("aria-disabled", page === 0);
    on.setAttribute("aria-disabled", page === pages - 1);
    pager.hidden = pages === 1;
    place.textContent = `Page ${page + 1} of ${pages}`;

    if (form) {
      form.querySelector("output").textContent = kept.length ? `${kept.length} of ${rows.length}` : "Nothing found";
      remember();
    }
  }

  function remember() {
    const address = new URLSearchParams(filters());
    const sorted = table.querySelector("th[aria-sort]");
    if (sorted) address.set(sorted.getAttribute("aria-sort"), sorted.textContent);
    if (page) address.set("page", page + 1);
    history.replaceState(null, "", `${address}` ? `?${address}` : location.pathname);
  }

  function recall() {
    const address = new URLSearchParams(location.search);
    for (const field of form.querySelectorAll("[name]")) {
      // The form shows long before the list has loaded. What was typed meanwhile counts before the address.
      field.value ||= address.get(field.name) ?? "";
    }
    for (const heading of table.tHead.rows[0].cells) {
      if (address.get("ascending") === heading.textContent) sortBy(table, heading, 1);
      if (address.get("descending") === heading.textContent) sortBy(table, heading, -1);
    }
    show((parseInt(address.get("page")) || 1) - 1);
  }

  function turn(pressed, step) {
    if (pressed.getAttribute("aria-disabled") === "true") return;
    show(page + step);
    table.tHead.scrollIntoView({ block: "nearest" });
  }

  back.addEventListener("click", () => turn(back, -1));
  on.addEventListener("click", () => turn(on, 1));
  place.setAttribute("aria-live", "polite");
  pager.className = "pager";
  pager.append(back, place, on);
  table.parentElement.after(pager);

  for (const heading of table.tHead.rows[0].cells) {
    heading.replaceChildren(button(heading.textContent));
    heading.addEventListener("click", () => {
      sortBy(table, heading, heading.getAttribute("aria-sort") === "ascending" ? -1 : 1);
      show(0);
    });
  }

  if (form) {
    form.addEventListener("input", () => show(0));
    form.addEventListener("submit", (event) => event.preventDefault());
    recall();
  } else {
    show(0);
  }
}

document.querySelectorAll("table.sortable").forEach(enliven);
