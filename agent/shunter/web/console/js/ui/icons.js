import { button } from "./dom.js";

const SVG = "http://www.w3.org/2000/svg";
const PATHS = {
  alert: "M8 2 1.5 13.5h13zM8 6.5v3M8 11.5v.1",
  bars: "M3 13.5v-5M8 13.5v-11M13 13.5v-8",
  check: "m3 8.5 3.2 3.2L13 4.5",
  close: "m4 4 8 8M12 4l-8 8",
  curve: "M1.5 13c3.5 0 3.5-10 6-10s2.5 10 7 10",
  eye: "M1.5 8C4 2.7 12 2.7 14.5 8 12 13.3 4 13.3 1.5 8zM8 6.5a1.5 1.5 0 1 0 .01 0",
  follow: "M4 2v12M7 8h7M11 5l3 3-3 3",
  help: "M5.5 6a2.5 2.5 0 1 1 3.6 2.2C8.4 8.6 8 9 8 10M8 12.7v.1",
  history: "M8 2a6 6 0 1 0 .01 0M8 5v3.2l2.2 1.3",
  minus: "M3.5 8h9",
  plus: "M3.5 8h9M8 3.5v9",
  print: "M4.5 6V2.5h7V6M4.5 11.5h-2V6h11v5.5h-2M4.5 9.5h7v4h-7z",
  theme: "M13.5 9.7A5.8 5.8 0 1 1 6.3 2.5a5.2 5.2 0 0 0 7.2 7.2z",
  upload: "M8 10.5v-8M5 5.5l3-3 3 3M2.5 10.5v3h11v-3",
  user: "M8 2.5a2.5 2.5 0 1 0 .01 0M3 13.5c.5-5 9.5-5 10 0",
};

export function icon(name) {
  const svg = document.createElementNS(SVG, "svg");
  const path = document.createElementNS(SVG, "path");
  svg.setAttribute("viewBox", "0 0 16 16");
  svg.setAttribute("class", "icon");
  svg.setAttribute("aria-hidden", "true");
  path.setAttribute("d", PATHS[name]);
  svg.append(path);
  return svg;
}

export function iconButton(name, label, onclick, attributes = {}) {
  return button(icon(name), onclick, { class: "square", "aria-label": label, title: label, ...attributes });
}
