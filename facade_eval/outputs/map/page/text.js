// Words, numbers and elements. Text only ever enters the page as a text node, so it can't become markup.

/** The page's data, as pages.py describes it. */
let atlas;

const NO_VALUE = "–";
const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });

const say = (key, values = {}) => atlas.labels[key].replace(/\{(\w+)\}/g, (_, name) => values[name]);
const listed = (parts) => parts.filter(Boolean).join(say("map.separator"));
const whole = (number) => (Number.isFinite(number) ? WHOLE.format(number) : NO_VALUE);
const signed = (number, shown = whole) =>
  (number > 0 ? "+" : number < 0 ? "−" : "±") + shown(Math.abs(number));
const oneDecimal = (number) => number.toFixed(1);

/** Levels are whole tenths of a dB; see `tenths` in energies.py. */
const known = (tenths) => tenths !== atlas.no_level;
const rounded = (tenths) => (known(tenths) ? Math.floor((tenths + 5) / 10) : NaN);
const decimal = (tenths) => (known(tenths) ? oneDecimal(tenths / 10) : NO_VALUE);

/** To one decimal, half up, in whole numbers as in the workbook. */
function percent(part, all, sign = "%") {
  return all ? `${oneDecimal(Math.floor((2000 * part + all) / (2 * all)) / 10)}${sign}` : NO_VALUE;
}

/** An element. Children may be nested in lists, and those that are false or null are left out. */
function el(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

function fill(node, ...children) {
  node.replaceChildren();
  for (const child of children.flat(Infinity)) if (child || child === 0) node.append(child);
  return node;
}

const swatch = (colour) => el("span", { class: "swatch", style: `background:${colour}` });
const button = (attributes, ...children) => el("button", { type: "button", ...attributes }, children);
