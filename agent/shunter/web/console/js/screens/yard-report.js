// How the yard did. It is the page that the agent writes for anybody, so the two cannot disagree.

import { request, unanswered, yardPath } from "../agent/http.js";
import { button, fill, h } from "../ui/dom.js";
import { panelHead } from "../ui/parts.js";
import { state } from "../ui/store.js";
import { DAY } from "../yard/zone.js";
import { dayField, Filters } from "./filters.js";

const PERIODS = { Today: 1, "7 days": 7, "30 days": 30 };

export function openYardReport() {
  const dialog = document.getElementById("yard-report");
  const { id, zone } = state.yard;
  const fields = [dayField("from", "From"), dayField("until", "Until")];
  const buttons = [
    Object.entries(PERIODS).map(([label, days]) => button(label, () => showLast(days))),
    button("Save as Excel", () => save("xlsx")),
    button("Save as HTML", () => save("html")),
  ];
  const [filters, paper] = [new Filters(fields, buttons, show), h("article")];
  const page = paper.attachShadow({ mode: "open" }); // keeps its style and the console's apart
  let asked = 0; // an answer to any but the latest question is dropped

  async function fetched(kind) {
    filters.refuse();
    try {
      return await (await request(yardPath(id, `/report.${kind}?${filters.query}`))).blob().catch(unanswered);
    } catch (failure) {
      filters.refuse(failure);
      return null;
    }
  }

  async function show() {
    const question = ++asked;
    paper.setAttribute("aria-busy", "true");
    const text = await (await fetched("html"))?.text();
    if (question !== asked) return;
    paper.removeAttribute("aria-busy");
    if (text) adopt(page, text);
    else page.replaceChildren();
  }

  function showLast(days) {
    const today = +zone.wall(state.live.plan.today);
    for (const [k, day] of [today - (days - 1) * DAY, today].entries())
      fields[k].write(new Date(day).toISOString().slice(0, 10));
    show();
  }

  async function save(kind) {
    const file = await fetched(kind);
    if (!file) return;
    const href = URL.createObjectURL(file);
    h("a", { href, download: `${[id, ...filters.query.values()].join(" ")}.${kind}` }).click();
    URL.revokeObjectURL(href);
  }

  fill(
    dialog,
    panelHead("How the yard did", () => dialog.close()),
    filters.element,
    paper,
  );
  showLast(PERIODS["7 days"]);
  dialog.showModal();
}

/** The agent has escaped all of its users' text. The console's policy allows no style element, so that is taken out. */
function adopt(shadow, text) {
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(text.slice(text.indexOf("<style>") + "<style>".length, text.indexOf("</style>")));
  shadow.adoptedStyleSheets = [sheet];
  shadow.replaceChildren(
    ...new DOMParser().parseFromString(text.slice(text.indexOf("<body>")), "text/html").body.children,
  );
}
