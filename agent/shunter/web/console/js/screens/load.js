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
    fill(part(".warnings"));
    stop(); // or it would open the new yard before its warnings are read
    try {
      const receipt = await post(path, body);
      if (receipt.outcome === "refused") problem.textContent = receipt.reason;
      else if (receipt.dry_run) preview(receipt);
      else if (receipt.warnings.length || receipt.effects.length) tell(receipt);
      else start(receipt.yard);
    } catch (failure) {
      problem.textContent = failure.message;
    }
    progress.hidden = true;
  }

  /** The warnings, and then the load's other effects. */
  function lines({ warnings, notes, effects }) {
    const others = effects.filter(({ code }) => !notes.some((note) => note.code === code));
    return [...warnings, ...others.map(({ reason }) => reason)].map((text) => h("p", null, text));
  }

  /** The form stays, so that the same files can be loaded next. */
  function preview(receipt) {
    const reasons = (some) => some.map(({ reason }) => h("p", null, reason));
    fill(
      part(".warnings"),
      h("h2", null, `What this would do to ${receipt.yard}. Nothing is stored`),
      lines(receipt),
      h("h3", null, receipt.changes.length ? "Changes to the plan" : "No plan in force would change"),
      reasons(receipt.changes),
    );
  }

  /** The yard is loaded, but the user should see what came of the files before moving on. */
  function tell(receipt) {
    const { yard, warnings } = receipt;
    const show = button("Show the plan", () => start(yard), { class: "primary" });
    fill(
      part(".warnings"),
      h("h2", null, `${yard} is loaded${warnings.length ? ", with warnings" : ""}`),
      lines(receipt),
      show,
    );
    part(".ways").hidden = true;
    show.focus();
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const query = new URLSearchParams({
      "dry-run": event.submitter?.value === "dry-run",
      "cancel-unlisted": part("#cancel-unlisted").checked,
    });
    load(`yards?${query}`, new FormData(form));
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
    part("#cancel-unlisted").checked = false;
    problem.textContent = "";
    fill(part(".warnings"));
    fill(part(".examples"), list(await get("examples").catch(() => []), example, "None could be listed."));
  });
}
