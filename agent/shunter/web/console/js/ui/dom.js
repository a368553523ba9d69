// Elements are built here, never parsed from strings, so whatever a user named a train stays text.

/** An element from "tag.class.class", its attributes and `on…` listeners, and its children. */
export function h(spec, attributes, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (value == null || (value === false && !name.startsWith("aria-"))) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "class") classes.push(value);
    else if (name === "style") Object.assign(element.style, value);
    else element.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
  }
  if (classes.length) element.className = classes.join(" ");
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child != null && child !== false);

/**
 * Replaces an element's children. Those that it has already stay in place, and need no new layout. The keyboard's
 * focus stays on whichever has the same `data-key`.
 */
export function fill(element, ...children) {
  const key = element.contains(document.activeElement) ? document.activeElement.dataset.key : null;
  const wanted = new Set(present(children));
  for (const child of [...element.childNodes]) if (!wanted.has(child)) child.remove();
  let next = element.firstChild;
  for (const child of wanted) {
    if (child === next) next = next.nextSibling;
    else if (next) next.before(child);
    else element.append(child);
  }
  if (key) element.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export function button(label, onclick, attributes = {}) {
  const key = attributes["aria-label"] ?? [label].flat().find((part) => typeof part === "string");
  return h("button.button", { type: "button", onclick, "data-key": key, ...attributes }, label);
}

/** Options from values, or from [value, label] pairs. */
export function options(choices, chosen) {
  return choices.map((choice) => {
    const [value, label] = Array.isArray(choice) ? choice : [choice, choice];
    return h("option", { value, selected: value === chosen }, label);
  });
}

export function table(name, headings, rows) {
  const head = headings.map((heading) => h("th", { scope: "col" }, heading));
  return h("table", { class: name }, h("thead", null, h("tr", null, head)), h("tbody", null, rows));
}

export const cells = (...contents) => contents.map((content) => h("td", null, content));

/** Reads out a message to those who use a screen reader. */
export function announce(text) {
  document.getElementById("announcer").textContent = text;
}
