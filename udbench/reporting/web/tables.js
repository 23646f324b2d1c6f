// The tables. On a screen they can be searched, and show a few rows at first. On paper neither hides a row.
const FIRST_ROWS = 25;  // that a table shows before it is asked for more
const MORE_ROWS = 300;  // that it adds at a time
const FEW_ROWS = 12;  // A longer table gets a search box, and may be printed on several pages.
const CHARACTER_WIDTH = 0.7;  // in em, of a bold digit in a wide font
const COLUMN_GAP = 1.2;  // in em

/** Return a text as it is searched: without case, accents, and what may part its words. */
function folded(text) {
  return text.toLowerCase().normalize("NFKD").replace(/[\p{M}\s_-]/gu, "");
}

/** Return about how many em a text is wide. A point, a comma or a space takes half as much as a digit. */
function widthOf(text) {
  const wide = text.replace(/[., ]/g, "").length;
  return CHARACTER_WIDTH * (text.length + wide) / 2;
}

class Table {
  /**
   * Draw a table into the section with this id. The options are:
   *   total       a row for all the others, which stays above them
   *   names       the columns that have names, which a search goes by
   *   main        the column that stays beside the name where the table is too wide
   *   first       how many rows the screen shows at first
   *   printed     how many rows the paper gets
   *   aboutRest   a function from a number of first rows to a sentence on the others, if there is one
   *   onName      a function to call with a row's number and its button, when its name is chosen
   */
  constructor(id, [header, ...rows], options = {}) {
    const defaults = {names: [0], main: 1, first: FIRST_ROWS, printed: rows.length, aboutRest: () => ""};
    Object.assign(this, {header, rows}, defaults, options);
    this.searched = rows.map(row => this.names.map(column => folded(row[column])).join("\n"));
    this.limit = this.first;

    const section = byId(id);
    if (rows.length > FEW_ROWS) this.addSearchBox(section);
    else section.classList.add("short");
    this.box = add(section, "div", "", {class: "table"});
    this.table = add(this.box, "table");
    this.note = add(section, "p", "", {class: "note", role: "status"});
    this.more = add(section, "button", "", {class: "more screen-only"});
    this.more.onclick = () => this.showMore();
    this.showOnScreen();
  }

  addSearchBox(section) {
    const label = `Find a name in "${section.querySelector("h2").textContent}"`;
    const attributes = {type: "search", class: "screen-only", placeholder: "Find a name", "aria-label": label};
    this.search = add(section, "input", "", attributes);
    this.search.oninput = () => {
      this.limit = this.wanted() ? FIRST_ROWS : this.first;
      this.showOnScreen();
    };
  }

  wanted() {
    return this.search ? this.search.value.trim() : "";
  }

  /** Return the numbers of the rows that have every word of the search. */
  found() {
    const words = this.wanted().split(/\s+/).map(folded);
    return [...this.rows.keys()].filter(k => words.every(word => this.searched[k].includes(word)));
  }

  showOnScreen() {
    const found = this.found();
    const shown = found.slice(0, this.limit);
    this.fill(shown, this.wanted() ? null : this.total);  // The total is not that of the rows that are found.
    this.fitTheScreen();

    const left = found.length - shown.length;
    this.more.hidden = !left;
    this.more.textContent = left > MORE_ROWS ? `Show ${MORE_ROWS} more` : `Show the other ${left}`;
    this.note.textContent = this.aboutRows(found.length, shown.length);
  }

  /** Return the sentence that says which rows the screen shows, unless it shows them all. */
  aboutRows(found, shown) {
    const all = fixed(this.rows.length, 0);
    if (this.wanted() && !found) return `Nothing found for "${this.wanted()}".`;
    if (this.wanted()) return `Found ${fixed(found, 0)} of ${all}.`;
    if (shown === found) return "";
    return this.aboutRest(shown) || `The first ${fixed(shown, 0)} of ${all}.`;
  }

  /** Show more rows, and take the keyboard to the first of them, as the button may be gone. */
  showMore() {
    const before = this.table.tBodies[0].rows.length;
    this.limit += MORE_ROWS;
    this.showOnScreen();

    const row = this.table.tBodies[0].rows[before];
    row.tabIndex = -1;
    (row.querySelector("button") ?? row).focus();
  }

  fitTheScreen() {
    this.table.classList.remove("stacked");
    this.table.classList.toggle("stacked", this.table.offsetWidth > this.box.clientWidth);
  }

  showOnPaper() {
    const printed = [...this.rows.keys()].slice(0, this.printed);
    this.fill(printed, this.total);
    this.table.style.setProperty("--width", this.leastWidth(printed));

    const left = this.rows.length - printed.length;
    const unprinted = `The ${fixed(left, 0)} rows of this table are not printed.`;
    const rest = this.aboutRest(printed.length) || unprinted;
    this.note.textContent = left ? `${rest} The report as a workbook lists them all.` : "";
  }

  /** Return about how many em the table needs for these rows, if names and titles break at every word. */
  leastWidth(numbers) {
    const rows = numbers.map(k => this.rows[k]);
    if (this.total) rows.push(this.total);

    let width = 0;
    for (const [column, title] of this.header.entries()) {
      const cells = rows.map(row => row[column]);
      const parts = this.names.includes(column) ? cells.flatMap(wordsOf).map(word => word.slice(0, LONG_WORD)) : cells;
      const widest = [...wordsOf(title), ...parts].reduce((most, text) => Math.max(most, widthOf(text)), 0);
      width += widest + COLUMN_GAP;
    }
    return width;
  }

  /** Give the table the rows with these numbers. Without any row, it has no header either. */
  fill(numbers, total) {
    this.table.replaceChildren();
    this.box.hidden = !numbers.length && !total;

    const titles = add(add(this.table, "thead"), "tr");
    for (const [column, title] of this.header.entries()) {
      add(titles, "th", title, {scope: "col"}).classList.toggle("name", this.names.includes(column));
    }

    const body = add(this.table, "tbody");
    if (total) this.addRow(body, total).className = "total";
    for (const k of numbers) this.addRow(body, this.rows[k], this.onName && (button => this.onName(k, button)));
  }

  /** Add a row of cells, and return it. With `onName`, the first cell is a button that calls it. */
  addRow(body, cells, onName) {
    const row = add(body, "tr");
    for (const [column, text] of cells.entries()) {
      const cell = add(row, "td", "", {"data-title": this.header[column]});
      cell.classList.toggle("main", column === this.main);
      cell.classList.toggle("name", this.names.includes(column));

      if (column === 0 && onName) {
        const button = add(cell, "button");
        addName(button, text);
        button.onclick = () => onName(button);
      } else if (this.names.includes(column)) {
        addName(cell, text);
      } else {
        cell.textContent = text;
      }
    }
    return row;
  }
}
