// What all scripts of the page use. page.py says what the figures are. Names go into the page only as text.
const byId = id => document.getElementById(id);
const data = JSON.parse(byId("figures").textContent);

const LONG_WORD = 22;  // characters. Only a longer word may be broken where nothing parts it.

/** Append a new element of HTML or SVG, whichever its parent is, and return it. */
function add(parent, tag, text = "", attributes = {}) {
  const node = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  node.textContent = text;
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

/** Return a name's words, each with the space or the mark that follows it. */
function wordsOf(name) {
  return name.match(/[^\s_/+;|]*[\s_/+;|]?/g);
}

/** Append a name, so that its lines break between its words. */
function addName(parent, name) {
  for (const word of wordsOf(name)) {
    if (word.length > LONG_WORD) add(parent, "span", word, {class: "long-word"});
    else parent.append(word);
    if (/\S$/.test(word)) add(parent, "wbr");
  }
}

function fixed(number, places, signDisplay = "negative") {
  return number.toLocaleString("en", {minimumFractionDigits: places, maximumFractionDigits: places, signDisplay});
}

// The figures of one item. The items on sale come first.

const nameOf = item => data.items[item + 1][0];  // The first row is the header.
const priceOf = item => data.sales[item][0];  // null if it is not on sale
const otherPriceOf = item => data.sales[item][1];
const buyersOf = item => data.sales[item][2];
const buyersAsTextOf = item => data.sales[item][3];

/** Return what a sentence calls an item. A bare number, or a name with commas, could not be told from the rest. */
function called(item) {
  const name = nameOf(item);
  if (/^\d+$/.test(name)) return `item ${name}`;
  return /^[\p{L}\p{M} -]+$/u.test(name) ? name : `"${name}"`;
}
