// Whatever makes the chart something other than the live plan in force is said above it.

import { pickRevision } from "../agent/follow.js";
import { button, fill, h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { set, state, watch } from "../ui/store.js";
import { signed } from "../yard/words.js";

const NOTICE_MS = 6000;

export function mountBanners(lost, mode, notice) {
  watch(["connection", "screen"], () => {
    lost.hidden = state.connection !== "lost" || state.screen === "token";
    const since = state.yard && state.heardAt && ` What you see is from ${state.yard.zone.time(state.heardAt)}.`;
    fill(lost, icon("alert"), h("strong", null, "No connection to the agent."), since, " Trying again…");
  });

  watch(["trial", "earlier", "live"], () => {
    mode.hidden = !state.trial && !state.earlier;
    mode.parentElement.classList.toggle("aside-from-live", !mode.hidden);
    if (!mode.hidden) fill(mode, state.trial ? previewing(state.trial) : lookingBack(state.earlier));
  });

  let timer;
  watch(["notice"], () => {
    fill(notice, state.notice && h("p", null, state.notice.text));
    clearTimeout(timer);
    timer = setTimeout(() => set({ notice: null }), NOTICE_MS);
  });
}

function previewing({ plan, before }) {
  const cost = signed(plan.cost.total - before.cost.total);
  return [
    icon("eye"),
    h("strong", null, "Preview"),
    h("span", null, `Nothing has been sent. Cost ${cost}; the dashed outlines are the plan in force.`),
  ];
}

function lookingBack({ plan }) {
  return [
    icon("history"),
    h("strong", null, `Revision ${plan.revision}`),
    h("span", null, `An earlier plan. Revision ${state.live.plan.revision} is in force.`),
    h("span.spacer"),
    button("Back to live", () => pickRevision(null)),
  ];
}
