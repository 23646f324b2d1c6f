// The page itself: its sections from the top down, and what becomes of them on another width and on paper.
const MOST_BARS = 10;
const FEW_NOT_ON_SALE = 10;  // A product line with more that are not on sale lists them only on request.
const MOST_CUSTOMERS_PRINTED = 100;
const PRINTED_CURVE_WIDTH = 440;  // in pixels

const tables = [];
let explorer = null;

function drawTop() {
  if (data.title) {
    const heading = document.querySelector("h1");
    heading.textContent += `: ${data.title}`;
    document.title = heading.textContent;
  }

  for (const [name, figure, remarks] of data.cards) {
    const card = add(byId("cards"), "div", name);
    add(card, "b", figure);
    for (const remark of remarks) add(card, "small", remark);
  }

  const [verdict, detail] = data.proof;
  add(byId("proof"), "b", verdict).after(` ${detail}`);
  byId("proof").classList.toggle("best", data.isProvedBest);
  byId("caution").textContent = data.caution;
}

function drawItems() {
  const items = data.sales.length;
  const notOnSale = items - data.onSale;
  const listed = data.isProductLine && notOnSale > FEW_NOT_ON_SALE ? data.onSale : items;
  const aboutRest = shown => shown === data.onSale ? `${fixed(notOnSale, 0)} more items are not on sale.` : "";

  const options = {total: data.items.at(-1), first: Math.min(listed, FIRST_ROWS), printed: listed, aboutRest};
  tables.push(new Table("items", data.items.slice(0, -1), {...options, onName: chooseItem}));
  for (const text of data.aboutItems) add(byId("items"), "p", text, {class: "note"});
}

function drawChanges() {
  const section = byId("changes");
  section.hidden = !data.changes;
  if (!data.changes) return;

  for (const text of data.aboutBreaches) add(section, "p", text, {class: "before-table"});
  add(section, "p", "The largest changes in profit come first.", {class: "note before-table"});
  const profitChange = data.changes[0].length - 1;
  tables.push(new Table("changes", data.changes.slice(0, -1), {total: data.changes.at(-1), main: profitChange}));
}

/** Draw a bar for each of the first items, which are on sale and sorted from the one that sells most. */
function drawBars(items) {
  byId("best-sellers").hidden = !items.length;
  for (const item of items.slice(0, MOST_BARS)) {
    const bar = add(byId("sales"), "button", "", {value: item});
    addName(add(bar, "span"), nameOf(item));
    add(bar, "span", buyersAsTextOf(item));
    add(bar, "i").style.width = `${100 * buyersOf(item) / (buyersOf(items[0]) || 1)}%`;
    bar.onclick = () => chooseItem(item, bar);
  }
  if (items.length > MOST_BARS) byId("sales-note").textContent = `The ${MOST_BARS} that sell most.`;
}

function drawCurve(item) {
  explorer = new Explorer(item);
  for (const bar of byId("sales").children) bar.setAttribute("aria-pressed", Number(bar.value) === item);
}

/** Show an item's curve, and take the keyboard there. Escape takes it back to the button that chose the item. */
function chooseItem(item, button) {
  drawCurve(item);
  explorer.focus();
  byId("explorer").scrollIntoView({block: "nearest"});
  byId("explorer").onkeydown = event => {
    if (event.key === "Escape") button.focus();
  };
}

function drawFragility() {
  add(byId("fragility"), "p", data.aboutFragility);
  tables.push(new Table("fragility", data.fragility));
}

function drawRules() {
  const section = byId("rules");
  section.hidden = !data.rules.length;
  for (const rule of data.rules) add(section.querySelector("ul"), "li", rule[0].toUpperCase() + rule.slice(1));
}

function drawCustomers() {
  const [header, ...rows] = data.customers;
  const bought = header.indexOf("buys");
  const printed = rows.length > MOST_CUSTOMERS_PRINTED ? 0 : rows.length;
  tables.push(new Table("customers", data.customers, {names: [0, bought], main: header.length - 1, printed}));

  const unlisted = `${fixed(data.unlisted, 0)} more are only in the report as a workbook.`;
  if (data.unlisted) add(byId("customers"), "p", unlisted, {class: "note"});
}

drawTop();
drawItems();
drawChanges();
drawFragility();
drawRules();
drawCustomers();

// The curve comes last, as it needs the width that the finished page leaves it.
const bestSellers = [...Array(data.onSale).keys()].sort((left, right) => buyersOf(right) - buyersOf(left));
drawBars(bestSellers);
drawCurve(bestSellers.find(item => stopsOf(item).length > 1) ?? 0);

// A phone also resizes its window when it hides its address bar, and that needs no new picture.
let drawnWidth = document.body.clientWidth;
window.onresize = () => {
  if (document.body.clientWidth === drawnWidth || matchMedia("print").matches) return;
  drawnWidth = document.body.clientWidth;
  for (const table of tables) table.fitTheScreen();
  explorer.draw();
};

window.onbeforeprint = () => {
  for (const table of tables) table.showOnPaper();
  explorer.draw(PRINTED_CURVE_WIDTH);
};

window.onafterprint = () => {
  for (const table of tables) table.showOnScreen();
  explorer.draw();
};
