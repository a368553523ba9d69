// What a robust yard has learned, beside what its file says.

import { get, yardPath } from "../agent/http.js";
import { cells, fill, h, table } from "../ui/dom.js";
import { panelHead } from "../ui/parts.js";
import { state } from "../ui/store.js";
import { number, percent, sentence } from "../yard/words.js";

const KINDS = {
  duration: ["How long moves take", ["terminal", "move"], "Overruns"],
  slip: ["How much later moves start than promised", ["direction", "crowding"], "Starts late"],
  arrival: ["How much later exports come than forecast", ["notice"], "Comes late"],
};

export async function openLearned() {
  const dialog = document.getElementById("learned");
  const content = h("div.content", { "aria-busy": true });
  fill(
    dialog,
    panelHead("What the yard has learned", () => dialog.close()),
    content,
  );
  dialog.showModal();
  try {
    const { findings } = await get(yardPath(state.yard.id, "/learned"));
    fill(
      content,
      h("p.hint", null, "Means in minutes, with the range that holds eight in ten. Few samples lean on the file."),
      Object.keys(KINDS).map((kind) => section(kind, findings)),
    );
  } catch (failure) {
    fill(content, h("p.problem", { role: "alert" }, failure.message));
  }
  content.removeAttribute("aria-busy");
}

function section(kind, findings) {
  const [title, names, over] = KINDS[kind];
  const rows = findings
    .filter((finding) => finding.kind === kind)
    .map((finding) => {
      const { samples, stated, learned } = finding;
      const figures = cells(samples, range(stated), range(learned), percent(learned.over));
      return h("tr", { class: samples ? "" : "unseen" }, cells(...names.map((name) => finding[name])), figures);
    });
  return [h("h3", null, title), table(kind, [...names.map(sentence), "Samples", "By the file", "Learned", over], rows)];
}

const range = ({ mean, low, high }) => `${number(mean)} (${number(low)} to ${number(high)})`;
