// The profit as one item's price moves. curves.py says what a curve is. A stop is a price at which it can be read.
const HEIGHT = 300;  // of the picture, in its own pixels
const TOP = 24;
const BOTTOM = HEIGHT - 42;
const LETTER_WIDTH = 6.5;  // of a marked price's name
const LABEL_HEIGHT = 14;
const LABEL_GAP = 5;  // between that name and its dot
const FEW_STOPS = 30;  // A curve with no more is always drawn whole.
const PROPOSED = "proposed";  // the name of the report's own price on a curve
const OTHER = data.otherName === "today" ? "today's price" : "former price";
const INK = "#333c48";
const BLUE = "#0072b2";
const ORANGE = "#b84f00";

function curveOf(item) {
  const [[step, first, last, listed, isDiscrete], cost, unsold, drops, other, replaces] = data.curves[item];
  return {step, first, last, listed, isDiscrete, cost, unsold, drops, other, replaces};
}

/** Return the stops, ascending. Each has its price and profit, and a name if it is marked. */
function stopsOf(item) {
  const {step, first, last, listed, cost, unsold, drops, other} = curveOf(item);
  const priceAt = k => listed ? listed[k] : k * step;

  // As the price goes down, the bidders of each drop begin to buy.
  const stops = [];
  const waiting = [...drops];
  let sold = 0;
  let lost = 0;
  for (let k = last; k >= first; k--) {
    if (waiting.at(-1)?.[0] === k) {
      const [, size, profitElsewhere] = waiting.pop();
      sold += size;
      lost += profitElsewhere;
    }
    stops.push({price: priceAt(k), profit: unsold + sold * (priceAt(k) - cost) - lost, isUnsold: !sold});
  }

  // A marked price takes the place of a stop at the same price.
  const tolerance = 1e-6 * step;
  const marks = [
    {price: otherPriceOf(item), profit: other, name: OTHER},
    {price: priceOf(item), profit: data.profit, name: PROPOSED},
  ];
  for (const mark of marks) {
    const isOnAxis = mark.price !== null && mark.price <= priceAt(last) + tolerance;
    if (!isOnAxis || mark.profit === null) continue;

    const same = stops.findIndex(stop => Math.abs(stop.price - mark.price) < tolerance);
    if (same < 0) stops.push(mark);
    else stops[same] = mark;
  }
  return stops.sort((left, right) => left.price - right.price);
}

/** Return the place of the stop that earns most. */
function bestPlace(stops) {
  const profits = stops.map(stop => stop.profit);
  return profits.indexOf(Math.max(...profits));
}

/** Return the place of the first stop to draw. Low prices may lose so much that they would flatten all the rest. */
function firstPlaceDrawn(stops, unsold) {
  if (stops.length <= FEW_STOPS) return 0;

  const best = bestPlace(stops);
  const firstMark = stops.findIndex(stop => stop.name);
  const firstOfNote = firstMark < 0 ? best : Math.min(best, firstMark);
  const least = Math.min(unsold, ...stops.slice(firstOfNote).map(stop => stop.profit));
  const lowestDrawn = least - (stops[best].profit - least) / 10;

  // A stretch before the first price of note is always drawn, so that the curve is seen to rise towards it.
  const stretch = Math.max((stops.length - firstOfNote) / 5, stops.length / 20);
  const latest = Math.floor(firstOfNote - stretch);
  return Math.max(Math.min(stops.findIndex(stop => stop.profit >= lowestDrawn), latest), 0);
}

// Numbers as text

/** Return the number with so many decimals, but as 2.50 in place of 2.5. */
function asMoney(number, places) {
  return fixed(number, places === 1 ? 2 : places);
}

/** Return the decimals that the multiples of a round step need. */
function placesOfStep(step) {
  const places = -Math.floor(Math.log10(step) + 1e-9);
  return Math.min(Math.max(0, places), 20);
}

/** Return the decimals that a number has, apart from the noise in its last digits. */
function placesIn(number) {
  const [, decimals = ""] = number.toLocaleString("en", {maximumSignificantDigits: 15}).split(".");
  return Math.min(decimals.length, 20);
}

function otherPriceInWords(item) {
  const whose = data.otherName === "today" ? "today's" : "its former";
  return `${whose} ${asMoney(otherPriceOf(item), data.pricePlaces)}`;
}

/** Return the sentence that says what the profit is at a stop, and that all other prices are the proposed ones. */
function stopInWords({price, profit, name, isUnsold}, item) {
  const places = name ? data.pricePlaces : Math.max(data.pricePlaces, placesIn(price));
  const shown = asMoney(price, places);
  if (name === PROPOSED) return `With ${called(item)} at the proposed ${shown}, the profit is ${data.profitAsText}.`;

  let change = `With only ${called(item)} at ${shown}`;
  if (name === OTHER) change = `With only ${called(item)} at ${otherPriceInWords(item)}`;
  else if (priceOf(item) === null) change = `With ${called(item)} on sale at ${shown}`;

  const {replaces} = curveOf(item);
  if (replaces !== null) change += ` in place of ${called(replaces)}`;
  if (isUnsold) change += ", where nobody buys it";
  return `${change}, the profit would be ${fixed(profit, data.moneyPlaces)}: ${againstTheProposal(profit)}.`;
}

function againstTheProposal(profit) {
  const difference = fixed(Math.abs(profit - data.profit), data.moneyPlaces);
  if (difference === fixed(0, data.moneyPlaces)) return "the same as proposed";
  return `${difference} ${profit > data.profit ? "more" : "less"} than proposed`;
}

// The picture

/** Return at most about `count` round numbers from `least` to `most`, each with its text. */
function axisLabels(least, most, count) {
  const roughStep = (most - least) / count;
  const power = 10 ** Math.floor(Math.log10(roughStep));
  const step = power * [1, 2, 5, 10].find(times => times * power >= roughStep);

  const first = Math.ceil(least / step - 1e-9);
  const length = Math.floor(most / step) - first + 1;
  const values = Array.from({length}, (_, k) => (first + k) * step);
  return values.map(value => ({value, text: asMoney(value, placesOfStep(step))}));
}

/** Return the prices at both ends of the picture. */
function priceWindow(stops) {
  const lowest = stops[0].price;
  const highest = stops.at(-1).price;
  const room = (highest - lowest) / 50;
  return {start: Math.max(lowest - room, 0), end: highest + room};
}

/** Return the profits at the bottom and the top of the picture. The proposed profit is always between them. */
function profitWindow(stops) {
  const profits = [data.profit, ...stops.map(stop => stop.profit)];
  const least = Math.min(...profits);
  const most = Math.max(...profits);

  // Even a flat curve needs some height. Rounding errors make one look a little uneven.
  const isFlat = most - least <= 1e-11 * Math.abs(most);
  const room = 0.08 * (isFlat ? Math.abs(most) || 1 : most - least);
  return {bottom: least - room, top: most + room};
}

/** Draw both axes. Return the functions from a price and a profit to their pixels, and the pixels at both ends. */
function drawAxes(svg, stops, width) {
  const {start, end} = priceWindow(stops);
  const {bottom, top} = profitWindow(stops);
  const levels = axisLabels(bottom, top, 6);
  const labelWidth = labels => 7.5 * Math.max(...labels.map(label => label.text.length));

  const priceWidth = labelWidth(axisLabels(start, end, 10));
  const left = 24 + labelWidth(levels);
  const right = width - Math.max(priceWidth / 2, 8);
  const x = price => left + (right - left) * (price - start) / (end - start);
  const y = profit => BOTTOM - (BOTTOM - TOP) * (profit - bottom) / (top - bottom);

  for (const {value, text} of levels) {
    add(svg, "path", "", {d: `M${left} ${y(value)}H${right}`, stroke: "#dde3ea"});
    add(svg, "text", text, {x: left - 5, y: y(value) + 4, "text-anchor": "end"});
  }
  for (const {value, text} of axisLabels(start, end, (right - left) / Math.max(priceWidth + 12, 45))) {
    add(svg, "path", "", {d: `M${x(value)} ${BOTTOM}v4`, stroke: INK});
    add(svg, "text", text, {x: x(value), y: BOTTOM + 18, "text-anchor": "middle"});
  }

  add(svg, "path", "", {d: `M${left} ${TOP}V${BOTTOM}H${right}`, stroke: INK, fill: "none"});
  add(svg, "text", "price", {x: (left + right) / 2, y: HEIGHT - 6, "text-anchor": "middle"});
  const upright = `translate(12 ${(TOP + BOTTOM) / 2}) rotate(-90)`;
  add(svg, "text", "total profit", {transform: upright, "text-anchor": "middle"});
  return {x, y, left, right};
}

/** Draw the profits as a line, or as dots where there are no prices between the stops. */
function drawProfits(svg, stops, {x, y}, isDiscrete) {
  if (isDiscrete) {
    const dots = stops.map(stop => `M${x(stop.price)} ${y(stop.profit)}h0`).join("");
    add(svg, "path", "", {d: dots, stroke: BLUE, "stroke-width": 6, "stroke-linecap": "round"});
  } else {
    const points = stops.map(stop => `${x(stop.price)},${y(stop.profit)}`).join(" ");
    add(svg, "polyline", "", {points, fill: "none", stroke: BLUE, "stroke-width": 2});
  }
}

/** Write a few words on a white ground, so that they can be read where they cross the curve. */
function drawLabel(svg, text, attributes) {
  add(svg, "text", text, {stroke: "white", "stroke-width": 3, "paint-order": "stroke", ...attributes});
}

function boxBetween(x1, y1, x2, y2) {
  return {left: Math.min(x1, x2), right: Math.max(x1, x2), top: Math.min(y1, y2), bottom: Math.max(y1, y2)};
}

function overlap(first, second) {
  const across = first.left < second.right && second.left < first.right;
  return across && first.top < second.bottom && second.top < first.bottom;
}

/** Return the boxes in which a dot's name could stand. The first, above and to the left, is mostly free. */
function boxesAround(x, y, name) {
  const width = LETTER_WIDTH * name.length;
  const offsets = [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, 2]];  // to the right and down, in gaps
  return offsets.map(([across, down]) => {
    const nearX = x + across * LABEL_GAP;
    const nearY = y + down * LABEL_GAP;
    return boxBetween(nearX, nearY, nearX + across * width, nearY + Math.sign(down) * LABEL_HEIGHT);
  });
}

/** Draw the marked prices. Each name goes where it stays in the picture, off the other name and off the curve. */
function drawMarks(svg, stops, {x, y, left, right}) {
  const segmentTo = (stop, k) => boxBetween(x(stops[k].price), y(stops[k].profit), x(stop.price), y(stop.profit));
  const segments = stops.slice(1).map(segmentTo);
  const taken = [];

  for (const {price, profit, name} of stops.filter(stop => stop.name)) {
    const boxes = boxesAround(x(price), y(profit), name);
    const inside = boxes.filter(box => box.left >= left && box.right <= right && box.bottom <= BOTTOM);
    const free = inside.filter(box => !taken.some(other => overlap(box, other)));
    const clear = free.filter(box => !segments.some(segment => overlap(box, segment)));
    const [box] = [...clear, ...free, ...boxes];
    taken.push(box);

    const fill = name === PROPOSED ? ORANGE : INK;
    add(svg, "circle", "", {cx: x(price), cy: y(profit), r: 5, fill});
    const isLeft = box.left < x(price);
    const position = {x: isLeft ? box.right : box.left, y: box.bottom - 3};
    drawLabel(svg, name, {...position, fill, "text-anchor": isLeft ? "end" : "start"});
  }
}

/** Draw the proposed profit as a level, for a curve that does not pass through it. */
function drawProposedLevel(svg, {y, left, right}) {
  add(svg, "path", "", {d: `M${left} ${y(data.profit)}H${right}`, stroke: ORANGE, "stroke-dasharray": "6 4"});
  drawLabel(svg, "proposed profit", {x: left + 6, y: y(data.profit) - 6, fill: ORANGE});
}

/** One item's curve, with a cursor that the slider and the pointer move from stop to stop. */
class Explorer {
  constructor(item) {
    this.item = item;
    this.curve = curveOf(item);
    this.stops = stopsOf(item);
    this.svg = byId("curve");
    this.slider = byId("slider");

    this.hasPicture = this.stops.length > 1;
    for (const id of ["curve", "slider", "curve-help"]) byId(id).toggleAttribute("hidden", !this.hasPicture);
    byId("moving").textContent = this.title();
    byId("curve-note").textContent = this.hasPicture ? this.note() : "";
    if (!this.hasPicture) {
      byId("readout").textContent = this.inPlaceOfPicture();
      return;
    }

    this.firstDrawn = firstPlaceDrawn(this.stops, this.curve.unsold);
    const proposed = this.stops.findIndex(stop => stop.name === PROPOSED);
    this.place = proposed < 0 ? bestPlace(this.stops) : proposed;

    this.slider.max = this.stops.length - 1;
    this.listen();
    this.draw();
  }

  /** Let the slider and the pointer move the cursor, but not a finger that is scrolling the page. */
  listen() {
    this.slider.oninput = () => this.moveTo(Number(this.slider.value));
    this.svg.onclick = event => this.follow(event);
    this.svg.onpointermove = event => {
      if (event.pointerType !== "touch") this.follow(event);
    };

    // A slider jumps as soon as it is touched. If the browser then takes the touch for scrolling, that is undone.
    this.slider.onpointerdown = () => {
      const before = this.place;
      this.slider.onpointercancel = () => this.moveTo(before);
    };
  }

  title() {
    const name = called(this.item);
    return priceOf(this.item) === null ? `Profit if ${name} went on sale` : `Profit as the price of ${name} moves`;
  }

  note() {
    const sentences = [];
    if (this.curve.replaces !== null) sentences.push("The shelf is full, so another item has to make room.");
    sentences.push("The other prices stay as proposed.");
    if (data.hasSetupCosts) sentences.push("Set-up costs are counted.");
    if (data.rules.length) sentences.push("Only prices that keep your rules are shown.");

    const isOtherForbidden = otherPriceOf(this.item) !== null && this.curve.other === null;
    if (isOtherForbidden) sentences.push(`That leaves out ${otherPriceInWords(this.item)}.`);
    return sentences.join(" ");
  }

  /** Return what there is to say of an item that the rules leave one price, or none. */
  inPlaceOfPicture() {
    const condition = "while the other items stay as proposed";
    const [stop] = this.stops;
    if (stop) return `${stopInWords(stop, this.item)} Your rules allow no other price ${condition}.`;

    const limits = data.hasShelf ? "Your rules and the shelf" : "Your rules";
    return `${limits} allow it no price ${condition}.`;
  }

  /** Draw the picture so many pixels wide. Its `viewBox` lets it scale to any other width, such as the paper's. */
  draw(width = this.svg.clientWidth) {
    if (!this.hasPicture) return;
    const stops = this.stops.slice(this.firstDrawn);
    this.width = width;
    this.svg.replaceChildren();
    this.svg.setAttribute("viewBox", `0 0 ${width} ${HEIGHT}`);

    this.axes = drawAxes(this.svg, stops, width);
    this.cursor = add(this.svg, "path", "", {stroke: INK, "stroke-dasharray": "3 3"});
    drawProfits(this.svg, stops, this.axes, this.curve.isDiscrete);
    if (!stops.some(stop => stop.name === PROPOSED)) drawProposedLevel(this.svg, this.axes);
    drawMarks(this.svg, stops, this.axes);
    this.moveTo(this.place);
  }

  moveTo(place) {
    this.place = place;
    if (place < this.firstDrawn) {  // The slider reaches the low prices that were not drawn.
      this.firstDrawn = place;
      this.draw();
      return;
    }

    const words = stopInWords(this.stops[place], this.item);
    this.cursor.setAttribute("d", `M${this.axes.x(this.stops[place].price)} ${TOP}V${BOTTOM}`);
    this.slider.value = place;
    this.slider.setAttribute("aria-valuetext", words);
    byId("readout").textContent = words;
  }

  /** Move the cursor to the stop that is nearest to the pointer. A marked price draws it from a few pixels away. */
  follow(event) {
    const {left, width} = this.svg.getBoundingClientRect();
    const pointer = (event.clientX - left) * this.width / width;
    const stops = this.stops.slice(this.firstDrawn);
    const distances = stops.map(stop => Math.abs(this.axes.x(stop.price) - pointer) - (stop.name ? 3 : 0));
    this.moveTo(this.firstDrawn + distances.indexOf(Math.min(...distances)));
  }

  /** Take the keyboard to the slider, or to the sentence that says why there is none. */
  focus() {
    (this.hasPicture ? this.slider : byId("readout")).focus({preventScroll: true});
  }
}
