// The form for each type of event: its fields, filled in from the plan in force.
//
// `fields` is given the yard's layout, the plan, its `now`, the train if one is named, and `chosen(name, fallback)`.
// A field that `leads` has the fields after it filled in afresh when it changes.

import { maySend } from "../ui/store.js";
import { progress } from "../yard/plan.js";
import { HOUR, MINUTE } from "../yard/zone.js";

const time = (name, label, value, more) => ({ kind: "time", name, label, value, ...more });
const count = (name, label, value, more) => ({ kind: "number", name, label, value, step: 1, ...more });
const text = (name, label, value, more) => ({ kind: "text", name, label, value, ...more });
const choice = (name, label, choices, value, more) => ({ kind: "choice", name, label, choices, value, ...more });
const OPTIONAL = { optional: true };

const trackNames = (layout, area) => layout.areas[area]?.tracks?.map(({ name }) => name) ?? [];
const correction = (value) => ({ kind: "flag", name: "correction", label: "Corrects an earlier report", value });
const period = (now) => [time("from", "From", now), time("until", "Until", now + 2 * HOUR)];

/** The steps of all of the routes that a train, or any train, may take. */
function routeSteps({ layout, train }) {
  const terminals = train ? [layout.terminals[train.terminal]] : Object.values(layout.terminals);
  return terminals.flatMap((terminal) => terminal.routes ?? [terminal.route]).flat();
}

/** The field that picks a move, by default the first that is `likely`, and that move as planned. */
function whichMove(context, likely) {
  const { train, chosen, plan, layout } = context;
  const moves = train?.moves ?? [];
  const names = [...new Set([...moves, ...routeSteps(context)].map(({ move }) => move).filter(Boolean))];
  const name = chosen("move", moves.find((move) => likely(move, progress(move, plan, layout)))?.move ?? names[0]);
  return [choice("move", "Move", names, name, { leads: true }), moves.find(({ move }) => move === name)];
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
      ? [text("after", "Wagons of export", "", OPTIONAL), count("handling_minutes", "Handling minutes", "", OPTIONAL)]
      : []),
  ];
}

export const TRAIN_FORMS = {
  delay: {
    title: "Delay",
    fields: ({ train, layout }) => [
      count("minutes", "Minutes late", train ? (train.time - train.timetabled) / MINUTE : 0, {
        step: layout.slot_minutes,
        hint: "Against the timetable; negative if early.",
        twin: train && { name: "time", value: (minutes) => train.timetabled + minutes * MINUTE },
      }),
      ...(train
        ? [
            time("time", train.direction === "export" ? "New arrival" : "New departure", train.time, {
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
        time("time", "Arrived at", train?.reported ? train.time : clock),
        choice("track", "On track", [["", "As planned"], ...tracks], "", OPTIONAL),
        correction(train?.reported),
      ];
    },
  },
  departure: {
    title: "Departed",
    suits: (train) => train.direction === "import",
    fields: ({ train, clock }) => [
      time("time", "Departed at", train?.reported ? train.time : clock),
      correction(train?.reported),
    ],
  },
  started: {
    title: "Move started",
    fields: (context) => {
      const [field, move] = whichMove(context, (one, stage) => !one.reported && stage !== "ended");
      return [
        field,
        time("time", "Started at", move?.reported ? move.start : context.clock),
        correction(move?.reported),
      ];
    },
  },
  finished: {
    title: "Move finished",
    fields: (context) => {
      const [field, move] = whichMove(context, (_, stage) => stage !== "ended");
      const again = move?.reported === "finished";
      return [field, time("time", "Finished at", again ? move.end : context.clock), correction(again)];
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
      const [field, move] = whichMove(context, (_, stage) => stage !== "ended");
      const usual = routeSteps(context).find((step) => step.move === field.value)?.minutes;
      const minutes = move ? (move.end - move.start) / MINUTE : usual;
      return [field, count("minutes", "Minutes in all", minutes, { step: context.layout.slot_minutes })];
    },
  },
  pin: {
    title: "Pin a move",
    fields: (context) => {
      const [field, move] = whichMove(context, (_, stage) => stage === "planned");
      return [field, time("start", "Start", move?.start ?? context.now)];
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
  unpin: {
    title: "Unpin",
    suits: (train) => train.steps.some(({ pinned }) => pinned),
    fields: ({ train }) => {
      const pinned = (key) => train?.steps.filter((step) => step.pinned && step[key]).map((step) => step[key]) ?? [];
      const hint = "With neither, all of the train's pins go.";
      return [
        choice("move", "Only the move", [["", "–"], ...pinned("move")], "", OPTIONAL),
        choice("area", "Only the track in", [["", "–"], ...pinned("area")], "", { ...OPTIONAL, hint }),
      ];
    },
  },
  suppression: { title: "Cancel train", fields: () => [] },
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
};

/** Those of the forms that the user may send; about this train, if one is given. */
export const allowed = (forms, train) =>
  Object.entries(forms).filter(([name, form]) => maySend(form.type ?? name, train));

export const formsFor = (train) => allowed(TRAIN_FORMS, train).filter(([, form]) => form.suits?.(train) ?? true);
