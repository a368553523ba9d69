// Founds a yard from its two files or from an example, or gives a live one new files.

import { get, post } from "../agent/http.js";
import { start, stop } from "../agent/session.js";
import { button, fill, h } from "../ui/dom.js";
import { entry, list } from "../ui/parts.js";
import { maySend, state, watch } from "../ui/store.js";

export function mountLoad(screen) {
  const part = (selector) => screen.querySelector(selector);
  const [form, problem, progress] = [part("form"), part(".problem"), part(".progress")];

  async function load(path, body) {
    if (!progress.hidden) return;
    [problem.textContent, progress.hidden] = ["", false];
    stop(); // or it would open the new yard before its warnings are read
    try {
      const receipt = await post(path, body);
      if (receipt.outcome === "refused") problem.textContent = receipt.reason;
      else if (receipt.warnings.length) warn(receipt);
      else start(receipt.yard);
    } catch (failure) {
      problem.textContent = failure.message;
    }
    progress.hidden = true;
  }

  /** The yard is loaded, but the user should see what the readers made of the files before moving on. */
  function warn({ yard, warnings }) {
    const show = button("Show the plan", () => start(yard), { class: "primary" });
    fill(
      part(".warnings"),
      h("h2", null, `${yard} is loaded, with warnings`),
      warnings.map((text) => h("p", null, text)),
      show,
    );
    part(".ways").hidden = true;
    show.focus();
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    load("yards", new FormData(form));
  });
  part(".back").addEventListener("click", () => start());

  const example = ({ name, description }) =>
    entry(
      name,
      () => load(`examples/${encodeURIComponent(name)}`, {}),
      h("strong", null, name),
      h("span.reason", null, description),
    );

  watch(["screen"], async () => {
    if (state.screen !== "load") return;
    part("h1").textContent = state.yards.length ? "Load a yard or timetable" : "No yard yet";
    part(".back").hidden = !state.yards.length;
    part(".ways").hidden = !maySend("load");
    part(".waiting").hidden = maySend("load");
    problem.textContent = "";
    fill(part(".warnings"));
    fill(part(".examples"), list(await get("examples").catch(() => []), example, "None could be listed."));
  });
}
