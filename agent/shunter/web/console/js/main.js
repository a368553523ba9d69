import { refreshYards, start, stop } from "./agent/session.js";
import { mountChart } from "./chart/chart.js";
import { mountForms } from "./forms/panel.js";
import { mountAlerts, mountNextMoves } from "./panels/attention.js";
import { mountBanners } from "./panels/banners.js";
import { mountHeader } from "./panels/header.js";
import { mountRevisions } from "./panels/revisions.js";
import { mountTrain } from "./panels/train.js";
import { mountLoad } from "./screens/load.js";
import { mountToken } from "./screens/token.js";
import { mountWorkList } from "./screens/work-list.js";
import { closeForm } from "./ui/actions.js";
import { set, state, watch } from "./ui/store.js";
import { fleetsOf } from "./yard/fleets.js";

const YARDS_EVERY_MS = 10_000;

const part = (id) => document.getElementById(id);

// First, so that a screen is visible by the time that its parts measure themselves or take the focus.
watch(["screen", "form", "train"], () => {
  for (const screen of ["starting", "token", "load", "yard"]) part(screen).hidden = screen !== state.screen;
  const inspecting = Boolean(state.form || state.train);
  if (!inspecting && part("inspector").contains(document.activeElement)) part("chart").focus();
  part("inspector").hidden = !inspecting;
  part("report").hidden = !state.form;
  part("train").hidden = Boolean(state.form);
});

watch(["yard"], () => {
  part("legend").querySelector(".robust").hidden = !state.yard?.layout.robust;
  const hasFleets = state.yard && fleetsOf(state.yard.layout).length > 0;
  for (const item of part("legend").querySelectorAll(".fleets")) item.hidden = !hasFleets;
});

mountHeader(part("header"));
mountBanners(part("lost"), part("mode"), part("notice"));
mountToken(part("token"));
mountLoad(part("load"));
mountChart(part("chart"), part("toolbar"), part("empty"));
mountAlerts(part("alerts"));
mountNextMoves(part("next-moves"));
mountRevisions(part("revisions"));
mountTrain(part("train"));
mountForms(part("report"));
mountWorkList();

addEventListener("keydown", (event) => {
  if (event.key !== "Escape" || event.target.closest("dialog")) return;
  if (state.form) closeForm();
  else set({ train: null });
});

// The first half of a double click may put another button under the pointer, and that one may be Send.
let clicked = null;
addEventListener(
  "click",
  (event) => {
    const target = event.target.closest("button");
    if (event.detail < 2) clicked = target;
    if (event.detail < 2 || !target || target === clicked) return;
    event.preventDefault();
    event.stopPropagation();
  },
  true,
);

addEventListener("hashchange", () => start());

// A browser allows six connections to a host, so tabs that nobody sees give theirs up.
document.addEventListener("visibilitychange", () => {
  if (state.screen !== "yard") return;
  if (document.hidden) stop();
  else start();
});
setInterval(() => state.screen === "yard" && !document.hidden && refreshYards(), YARDS_EVERY_MS);

set({ screen: "starting" });
start();
