import { keepToken, token } from "../agent/http.js";
import { start, stop } from "../agent/session.js";
import { openHistory } from "../screens/history.js";
import { openLearned } from "../screens/learned.js";
import { openWorkList } from "../screens/work-list.js";
import { openYardReport } from "../screens/yard-report.js";
import { openForm } from "../ui/actions.js";
import { button, fill, h, options } from "../ui/dom.js";
import { icon, iconButton } from "../ui/icons.js";
import { proofBadge } from "../ui/parts.js";
import { mayReport, maySend, set, state, watch } from "../ui/store.js";
import { counted, number } from "../yard/words.js";

const THEME = "shunter.theme";
const CONNECTION = { connecting: "Connecting", live: "Live", lost: "Offline" };

export function mountHeader(element) {
  const [yards, facts, link, actions] = ["yards", "facts", "connection", "actions"].map((name) => h(`div.${name}`));
  element.append(yards, facts, h("span.spacer"), link, actions);
  document.documentElement.dataset.theme = localStorage.getItem(THEME) ?? "";

  watch(["screen", "yards", "yard"], () => fill(yards, state.screen === "yard" && chooser()));
  watch(["screen", "live"], () => {
    fill(facts, state.screen === "yard" && planInForce());
    document.title = state.yard ? `${state.yard.id} · shunter` : "shunter";
  });
  watch(["screen", "connection"], () => {
    link.hidden = state.screen === "token";
    link.textContent = CONNECTION[state.connection];
    document.body.dataset.connection = state.connection;
  });
  watch(["screen", "session", "yard"], () => fill(actions, buttons()));
}

function chooser() {
  const ids = state.yards.map(({ id }) => id);
  if (ids.length < 2) return h("strong.name", null, state.yard.id);
  const onchange = (event) => start(event.target.value);
  return h("select", { "aria-label": "Yard", "data-key": "yard", onchange }, options(ids, state.yard.id));
}

function planInForce() {
  const { plan } = state.live;
  const { zone } = state.yard;
  const fact = (label, ...value) => h("div.fact", null, h("span.caption", null, label), h("span.value", null, value));
  return [
    plan.present === null
      ? fact(zone.name, "No clock yet")
      : fact(`${zone.day(plan.today)} · ${zone.name}`, h("time", null, zone.time(plan.today))),
    fact("Plan in force", `Revision ${plan.revision}`),
    fact(`Cost ${number(plan.cost.total)}`, proofBadge(plan)),
    fact(
      counted(plan.trains.length, "train"),
      plan.alerts.length ? h("span.warning", null, icon("alert"), counted(plan.alerts.length, "alert")) : "No alerts",
    ),
  ];
}

function buttons() {
  const inYard = state.screen === "yard";
  const writes = inYard && mayReport();
  const report = () => {
    const type = maySend("delay") ? "delay" : "window";
    openForm(type, state.train && maySend(type, state.live.plan.byId.get(state.train)) ? { train: state.train } : {});
  };
  return [
    inYard && !writes && h("span.chip", null, icon("eye"), "Read-only"),
    writes && button("Report event", report, { class: "primary" }),
    inYard && maySend("slots") && button("Find a slot", () => openForm("slots")),
    inYard && iconButton("print", "Work list", openWorkList),
    inYard && iconButton("history", "History", () => openHistory()),
    inYard && iconButton("bars", "How the yard did", openYardReport),
    inYard && state.yard.layout.robust && iconButton("curve", "What the yard has learned", openLearned),
    inYard && maySend("load") && iconButton("upload", "Load a yard or timetable", () => leaveFor("load")),
    iconButton("theme", "Light or dark", switchTheme),
    inYard && iconButton("help", "Keys and gestures", () => document.getElementById("help").showModal()),
    state.screen !== "token" && signedIn(),
    state.screen !== "token" && token() && button("Sign out", signOut),
  ];
}

function signedIn() {
  const { name, via, role, terminals } = state.session?.user ?? {};
  if (!["user", "sso"].includes(via)) return null;
  const who = `${name} · ${role === "terminal" ? `terminal ${terminals.join(", ")}` : role}`;
  return h("span.chip.user", { title: `Signed in as ${who}` }, icon("user"), h("span.name", null, who));
}

function leaveFor(screen) {
  stop();
  set({ screen, form: null, trial: null });
}

function signOut() {
  keepToken(null);
  location.reload();
}

function switchTheme() {
  const { dataset } = document.documentElement;
  const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = dark ? "light" : "dark";
  localStorage.setItem(THEME, dataset.theme);
}
