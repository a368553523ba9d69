// The form for each type of event: its fields, filled in from the plan in force.
//
// `fields` is given the yard's layout, the plan, its `now`, the train if one is named, and `chosen(name, fallback)`.
// A form `exists` only for some layouts, `suits` only some trains, and may be for a train that is `unlisted` in the plan.
// A field that `leads` has the fields after it filled in afresh when it changes.

import { forTerminal, maySend, state } from "../ui/store.js";
import { placesOf } from "../yard/fleets.js";
import { progress } from "../yard/plan.js";
import { told } from "../yard/words.js";
import { HOUR, MINUTE } from "../yard/zone.js";

const time = (name, label, value, more) => ({ kind: "time", name, label, value, ...more });
const count = (name, label, value, more) => ({ kind: "number", name, label, value, step: 1, ...more });
const text = (name, label, value, more) => ({ kind: "text", name, label, value, ...more });
const choice = (name, label, choices, value, more) => ({ kind: "choice", name, label, choices, value, ...more });
const OPTIONAL = { optional: true };
const AT_ONCE = { optional: true, placeholder: "now" };
const isPinned = (step) => step.pinned || step.pinned_units?.length > 0;

const trackNames = (layout, area) => layout.areas[area]?.tracks?.map(({ name }) => name) ?? [];
const correction = (value) => ({ kind: "flag", name: "correction", label: "Corrects an earlier report", value });
/** Where events set the clock, a fact may well lie ahead of it. */
const happened = (label, value, { clock }) =>
  time("time", label, value, { fits: (instant) => state.session.clock !== "wall" || instant <= clock + 10 * MINUTE });
const toCome = ({ clock }) => ({ fits: (instant) => instant >= clock - 10 * MINUTE });
const period = (now) => [time("from", "From", now), time("until", "Until", now + 2 * HOUR)];

/** The steps of all of the routes that a train, or any train, may take. */
function routeSteps({ layout, train }) {
  const terminals = train ? [layout.terminals[train.terminal]] : Object.values(layout.terminals);
  return terminals.flatMap((terminal) => terminal.routes ?? [terminal.route]).flat();
}

/** The field that picks a move, by default the first that is `likely`, and that move as planned. */
function whichMove(context, likely, { orHandling = true, onlyHandling = false } = {}) {
  const { train, chosen, plan, layout } = context;
  const handled = onlyHandling || (orHandling && (!train || train.after));
  const handling = handled ? [{ ...train?.handling, move: "handling" }] : [];
  const real = onlyHandling ? [] : (train?.moves ?? []);
  const moves = [...real, ...handling];
  const steps = onlyHandling ? [] : routeSteps(context);
  const names = [...new Set([...real, ...steps, ...handling].map(({ move }) => move).filter(Boolean))];
  const name = chosen("move", real.find((move) => likely(move, progress(move, plan, layout)))?.move ?? names[0]);
  return [choice("move", "Move", names, name, { leads: true }), moves.find(({ move }) => move === name)];
}

/** The fields that pick one of these resources' units. */
function whichUnit({ layout, chosen }, among = Object.keys(layout.resources), likely = {}) {
  const names = among.filter((name) => layout.resources[name].units?.length);
  const name = chosen("resource", likely.resource ?? names[0]);
  const unit = (likely.resource ?? name) === name ? (likely.unit ?? likely.units?.[name]) : undefined;
  return [
    choice("resource", "Resource", names, name, { leads: true }),
    choice("unit", "Unit", layout.resources[name]?.units ?? [], unit),
  ];
}

/** The fields that say who began a move, if another than the plan's. */
function madeBy(context, name, move) {
  const { layout, chosen } = context;
  const steps = move ? [move] : routeSteps(context).filter((step) => step.move === name);
  const names = [...new Set(steps.flatMap(({ uses }) => uses ?? []))].filter(
    (one) => layout.resources[one].units?.length,
  );
  if (!names.length) return [];
  const all = names.flatMap((one) => layout.resources[one].units);
  const isPlain = new Set(all).size === all.length; // or else the name of a unit does not tell its resource
  const resource = chosen("resource", names[0]);
  const planned = Object.values(move?.units ?? {}).join(", ");
  const units = [
    ["", planned ? `As planned: ${planned}` : "As planned"],
    ...(isPlain ? all : layout.resources[resource].units),
  ];
  return [
    !isPlain && choice("resource", "Resource", names, resource, { leads: true }),
    choice("unit", "Made by", units, "", OPTIONAL),
  ];
}

const runningLight = (layout) => Object.keys(layout.resources).filter((name) => placesOf(layout, name).length);
const hasUnits = (layout) => Object.values(layout.resources).some(({ units }) => units?.length);

/** The events of the revisions that the console has, the latest first. */
function recentEvents() {
  const events = state.revisions.flatMap(({ events, now }) => events.map((event) => ({ event, now })).reverse());
  return events
    .filter(({ event }) => event.type !== "load")
    .map(({ event, now }) => [event.id, told(event, state.yard.zone, now ?? 0)]);
}

function newTrain({ layout, now, chosen }, times) {
  const direction = chosen("direction", "export");
  const opens = direction === "export" ? now + 3 * HOUR : now + HOUR;
  const when = direction === "export" ? now + 2 * HOUR : now + 6 * HOUR;
  return [
    text("train", "Train number", ""),
    choice("terminal", "Terminal", Object.keys(layout.terminals)),
    choice("direction", "Direction", ["export", "import"], direction, { leads: true }),
    ...times(direction === "export" ? "arrival" : "departure", when),
    time("window_open", "Window opens", opens),
    time("window_close", "Window closes", opens + 6 * HOUR),
    count("length_m", "Length in metres", "", OPTIONAL),
    count("priority", "Priority", "", OPTIONAL),
    ...(direction === "import"
      ? [
          text("after", "Wagons of export", "", { ...OPTIONAL, hint: "Several as 11+13." }),
          count("handling_minutes", "Handling minutes", "", OPTIONAL),
        ]
      : []),
  ];
}

export const TRAIN_FORMS = {
  delay: {
    title: "Delay",
    fields: ({ train, layout, clock }) => [
      count("minutes", "Minutes late", train ? (train.time - train.timetabled) / MINUTE : 0, {
        step: layout.slot_minutes,
        hint: "Against the timetable; negative if early.",
        twin: train && { name: "time", value: (minutes) => train.timetabled + minutes * MINUTE },
      }),
      ...(train
        ? [
            time("time", train.direction === "export" ? "New arrival" : "New departure", train.time, {
              ...toCome({ clock }),
              echo: true,
              twin: { name: "minutes", value: (instant) => (instant - train.timetabled) / MINUTE },
            }),
          ]
        : []),
    ],
  },
  arrival: {
    title: "Arrived",
    suits: (train) => train.direction === "export",
    fields: (context) => {
      const { train, layout, clock } = context;
      const tracks = trackNames(layout, train?.steps[0]?.area ?? routeSteps(context)[0].area);
      return [
        happened("Arrived at", train?.reported ? train.time : clock, context),
        choice("track", "On track", [["", "As planned"], ...tracks], "", OPTIONAL),
        correction(train?.reported),
      ];
    },
  },
  departure: {
    title: "Departed",
    suits: (train) => train.direction === "import",
    unlisted: true,
    fields: ({ train, clock }) => [
      happened("Departed at", train?.reported ? train.time : clock, { clock }),
      correction(train?.reported),
    ],
  },
  started: {
    title: "Move started",
    fields: (context) => {
      const [field, move] = whichMove(context, (one, stage) => !one.reported && stage !== "ended");
      return [
        field,
        happened("Started at", move?.reported ? move.start : context.clock, context),
        ...madeBy(context, field.value, move),
        correction(move?.reported),
      ];
    },
  },
  finished: {
    title: "Move finished",
    fields: (context) => {
      const [field, move] = whichMove(context, (_, stage) => stage !== "ended");
      const again = move?.reported === "finished";
      const steps = context.train?.steps ?? [];
      const area = move && steps[steps.findIndex((step) => step.move === move.move) + 1]?.area;
      const tracks = area ? trackNames(context.layout, area) : [];
      return [
        field,
        happened("Finished at", again ? move.end : context.clock, context),
        ...(tracks.length ? [choice("track", "On track", [["", "As planned"], ...tracks], "", OPTIONAL)] : []),
        correction(again),
      ];
    },
  },
  window: {
    title: "New window",
    fields: ({ train }) => [
      time("open", "Opens", train?.open, OPTIONAL),
      time("close", "Closes", train?.close, OPTIONAL),
    ],
  },
  duration: {
    title: "Move duration",
    fields: (context) => {
      const [field, move] = whichMove(context, (_, stage) => stage !== "ended", { onlyHandling: forTerminal() });
      const usual = routeSteps(context).find((step) => step.move === field.value)?.minutes;
      // Handling is planned with its pauses, and forecast without.
      const planned = move && (move.end - move.start) / MINUTE;
      const minutes = field.value === "handling" ? context.train?.handling_minutes : (planned ?? usual);
      return [field, count("minutes", "Minutes in all", minutes, { step: context.layout.slot_minutes })];
    },
  },
  pin: {
    title: "Pin a move",
    fields: (context) => {
      const [field, move] = whichMove(context, (_, stage) => stage === "planned", { orHandling: false });
      return [field, time("start", "Start", move?.start ?? context.now, toCome(context))];
    },
  },
  pin_track: {
    title: "Pin a track",
    type: "pin",
    fields: (context) => {
      const { train, layout, now, chosen } = context;
      const named = ({ area }) => trackNames(layout, area).length > 0;
      const waits = train?.steps.filter(named) ?? [];
      const areas = [...new Set([...waits, ...routeSteps(context).filter(named)].map(({ area }) => area))];
      const area = chosen("area", waits.find(({ start }) => start >= now)?.area ?? areas[0]);
      return [
        choice("area", "Area", areas, area, { leads: true }),
        choice("track", "Track", trackNames(layout, area), waits.find((wait) => wait.area === area)?.track),
      ];
    },
  },
  pin_unit: {
    title: "Pin a unit",
    type: "pin",
    exists: hasUnits,
    fields: (context) => {
      const [field, move] = whichMove(context, (_, stage) => stage === "planned", { orHandling: false });
      return [field, ...whichUnit(context, move?.uses, move)];
    },
  },
  unpin: {
    title: "Unpin",
    suits: (train) => train.steps.some(isPinned),
    fields: ({ train }) => {
      const pinned = (key) => train?.steps.filter((step) => isPinned(step) && step[key]).map((step) => step[key]) ?? [];
      const hint = "With neither, all of the train's pins go.";
      return [
        choice("move", "Only the move", [["", "–"], ...pinned("move")], "", OPTIONAL),
        choice("area", "Only the track in", [["", "–"], ...pinned("area")], "", { ...OPTIONAL, hint }),
      ];
    },
  },
  redirection: {
    title: "Other terminal",
    fields: ({ train, layout }) => {
      const others = Object.keys(layout.terminals).filter((name) => name !== train?.terminal);
      const same = { ...OPTIONAL, placeholder: "as it is" };
      return [
        choice("terminal", "Terminal", others, others[0], { hint: "Trains that share its wagons go there too." }),
        time("window_open", "Window opens", undefined, same),
        time("window_close", "Window closes", undefined, same),
      ];
    },
  },
  renumbering: { title: "New number", fields: () => [text("number", "New train number", "")] },
  interruption: {
    title: "Held up",
    suits: (train) => !train.reported,
    fields: () => [
      text("reason", "Why", "", OPTIONAL),
      { kind: "flag", name: "over", label: "It is no longer held up" },
    ],
  },
  suppression: { title: "Cancel train", suits: (train) => !train.cancelled, fields: () => [] },
  reinstatement: {
    title: "Reinstate train",
    suits: (train) => train.cancelled || train.alerts.some(({ kind }) => kind === "cancelled_but_running"),
    unlisted: true,
    fields: () => [],
  },
};

export const YARD_FORMS = {
  extraordinary: {
    title: "Extra train",
    fields: (context) => newTrain(context, (what, when) => [time("time", `Time of ${what}`, when)]),
  },
  slots: {
    title: "Find a slot",
    fields: (context) =>
      newTrain(context, (what, when) => [
        time("earliest", `Earliest ${what}`, when - HOUR),
        time("latest", `Latest ${what}`, when + 3 * HOUR),
      ]),
  },
  capacity: {
    title: "Resource capacity",
    fields: ({ layout, now, chosen }) => {
      const names = Object.keys(layout.resources);
      const name = chosen("resource", names[0]);
      const usual = layout.resources[name]?.capacity ?? 0;
      return [
        choice("resource", "Resource", names, name, { leads: true }),
        count("capacity", "Capacity", Math.max(0, usual - 1), { hint: `Usually ${usual}.` }),
        ...period(now),
      ];
    },
  },
  closure: {
    title: "Track closure",
    fields: ({ layout, now }) => {
      const tracks = Object.keys(layout.areas).flatMap((area) =>
        trackNames(layout, area).map((track) => [track, `${area} ${track}`]),
      );
      return [choice("track", "Track", tracks), ...period(now)];
    },
  },
  reopening: {
    title: "Track reopens",
    fields: ({ layout, plan }) => {
      const closed = plan.outages.filter(({ track, train }) => track && !train).map(({ track }) => track);
      const all = Object.keys(layout.areas).flatMap((area) => trackNames(layout, area));
      return [choice("track", "Track", all, closed[0]), time("from", "From", undefined, AT_ONCE)];
    },
  },
  out_of_service: {
    title: "Unit out of service",
    exists: hasUnits,
    fields: (context) => [
      ...whichUnit(context),
      time("from", "From", undefined, AT_ONCE),
      time("until", "Until", undefined, { ...OPTIONAL, placeholder: "further notice" }),
    ],
  },
  in_service: {
    title: "Unit back in service",
    type: "reopening",
    exists: hasUnits,
    fields: (context) => {
      const out = context.plan.outages.find(({ unit }) => unit);
      const [resource, unit] = whichUnit(context, undefined, out);
      const places = placesOf(context.layout, resource.value);
      return [
        resource,
        unit,
        time("from", "From", undefined, AT_ONCE),
        places.length > 0 && choice("place", "Place", [["", "Where it was left"], ...places], "", OPTIONAL),
      ];
    },
  },
  light_run: {
    title: "Light run set off",
    exists: (layout) => runningLight(layout).length > 0,
    fields: (context) => {
      const { layout, plan, chosen, clock } = context;
      const coming = plan.light_runs.filter((run) => !run.reported);
      const [resource, unit] = whichUnit(context, runningLight(layout), coming[0]);
      const name = unit.choices.includes(chosen("unit")) ? chosen("unit") : (unit.value ?? unit.choices[0]);
      const next = coming.find((run) => run.resource === resource.value && run.unit === name);
      return [
        resource,
        { ...unit, value: name, leads: true },
        choice("destination", "For", placesOf(layout, resource.value), next?.destination),
        happened("Set off at", clock, context),
      ];
    },
  },
  catch_up: {
    title: "Close silent trains",
    exists: (layout) => layout.progress === "reported",
    fields: ({ clock }) => [
      time("until", "Up to", clock, {
        hint: "What was due by then, and is not reported, is taken to have gone as planned. Preview it first.",
      }),
    ],
  },
  withdrawal: {
    title: "Undo an event",
    fields: ({ chosen }) => {
      const [events, id] = [recentEvents(), chosen("event")];
      return [choice("event", "Take back", id && !events.some(([one]) => one === id) ? [id, ...events] : events)];
    },
  },
};

/** Those of the forms that the user may send; about this train, if one is given. */
export const allowed = (forms, train) =>
  Object.entries(forms).filter(
    ([name, form]) => maySend(form.type ?? name, train) && (form.exists?.(state.yard.layout) ?? true),
  );

export const formsFor = (train) => allowed(TRAIN_FORMS, train).filter(([, form]) => form.suits?.(train) ?? true);
