// The yard's journal: who said what, newest first; or one train's whole story, from its beginning.

import { get, yardPath } from "../agent/http.js";
import { Field } from "../forms/field.js";
import { button, fill, h } from "../ui/dom.js";
import { panelHead } from "../ui/parts.js";
import { state } from "../ui/store.js";
import { dayField, Filters } from "./filters.js";
import { story } from "./history-items.js";

export function openHistory(train = "") {
  const dialog = document.getElementById("history");
  const suggestions = state.live.plan.trains.map(({ id }) => id);
  const fields = [
    new Field({ kind: "text", name: "train", label: "Train", value: train, optional: true, suggestions }),
    new Field({ kind: "text", name: "by", label: "Sender", optional: true }),
    dayField("from", "From"),
    dayField("until", "Until"),
  ];
  const [filters, items, end] = [new Filters(fields, [], show), h("ol.story"), h("footer")];
  let asked = 0; // an answer to any but the latest question is dropped

  function show() {
    const { query } = filters;
    query.set("order", query.has("train") ? "oldest" : "newest");
    fill(items);
    return more(query);
  }

  async function more(query) {
    const question = ++asked;
    filters.refuse();
    fill(end, h("p.nothing", null, "Reading the journal…"));
    try {
      const page = await get(yardPath(state.yard.id, `/history?${query}`));
      if (question !== asked) return;
      items.append(...story(page, query.get("order"), showTrain));
      const next = page.next && new URL(page.next, location).searchParams;
      const nothing = !items.children.length && h("p.nothing", null, "The journal has nothing that fits.");
      fill(end, next ? button("Show more", () => more(next)) : nothing);
    } catch (failure) {
      if (question !== asked) return;
      fill(end);
      filters.refuse(failure);
    }
  }

  function showTrain(id) {
    fields[0].write(id);
    fields[1].write("");
    show();
  }

  fill(
    dialog,
    panelHead("History", () => dialog.close()),
    filters.element,
    h("article", null, items, end),
  );
  show();
  dialog.showModal();
}
