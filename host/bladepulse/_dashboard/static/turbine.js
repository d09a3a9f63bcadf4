// One turbine's page.

import { alarmCard, fact } from "./alarm.js";
import { html } from "./dom.js";
import { rotor } from "./drawings.js";
import { badge, icon, isUnconfirmed, meter, turbineBadge } from "./marks.js";
import * as words from "./words.js";

const READINGS = [
  ["Temperature", "temperature_c", 1, "°C"],
  ["Supply", "supply_v", 2, "V"],
  ["Frequency", "edge_hz", 4, "Hz"],
];

export const stationsOf = (turbine) => [...new Set(turbine.nodes.map((node) => node.station))];

export const backLink = () => html("a.back", { href: "#/" }, "‹ Fleet");

export function turbinePage(turbine, now, trends) {
  const heard = turbine.heard ? `last heard ${words.ago(turbine.heard, now)}` : "not heard yet";
  return [
    html(
      "header.title",
      backLink(),
      html("h1", turbine.turbine, html("span.muted", ` ${turbine.site}`)),
      turbineBadge(turbine),
      html("small", `Gateway ${turbine.online ? "online" : "offline"}, ${heard}`),
    ),
    !turbine.online && html("p.banner", html("b", "Stale. "), "The gateway is offline, so this is the last that is known."),
    turbine.online && turbine.unjudged && html("p.banner", html("b", "Not judged. "), turbine.unjudged),
    html(
      turbine.unjudged ? "div.panels.stale" : "div.panels",
      html("div.alarms", turbine.alarms.length ? turbine.alarms.map((alarm) => alarmCard(alarm, turbine.advice[alarm.id])) : noAlarms(turbine)),
      html("section.card.watch", rotor(stationsOf(turbine), turbine.alarms), sensitivity(turbine)),
      trends,
      nodes(turbine),
      history(turbine.history),
    ),
  ];
}

function noAlarms({ condition }) {
  const text = {
    healthy: "No blade has changed against the other two by as much as can be detected.",
    learning: "The detector is learning how these blades compare. Small damage cannot be seen until it has.",
    fault: "Nothing is known of the blades just now.",
  };
  return html("div.card.calm", icon(condition), html("h2", "No open alarms"), html("p.muted", text[isUnconfirmed(condition) ? "fault" : condition]));
}

function sensitivity(turbine) {
  const { detectable_change: least, detectable_frequency_change: leastFall, learning_progress: progress, learning_days_left: left } = turbine;
  if (progress === null) return null;
  const unknown = progress < 1 && !turbine.unjudged ? ["Not yet", "still learning"] : ["Unknown", "nothing judged lately"];
  const sizes = [least, leastFall].filter((size) => size !== null).map((size) => words.percent(size));
  const of = leastFall === null ? "harvest" : "harvest and of frequency";
  const toGo = [meter(progress, "Learning"), `${words.count(Math.ceil(left), "day")} to go`];
  return html(
    "dl.facts",
    fact("Smallest detectable", least === null ? unknown : [sizes.join(" · "), `of ${of}, in 30 days`]),
    progress < 1 && fact("Baseline", [`${words.percent(progress, 0)} learnt`, toGo]),
  );
}

function table(columns, rows) {
  return html(
    "div.scroll",
    { tabindex: 0 },
    html(
      "table",
      html("thead", html("tr", columns.map((name) => html("th", { scope: "col" }, name)))),
      html("tbody", rows.map((cells) => html("tr", cells.map((cell) => html("td", cell))))),
    ),
  );
}

function nodes(turbine) {
  const isFaulty = (node) =>
    turbine.alarms.some((a) => a.kind === "sensor" && !a.cleared && a.blade === node.blade && a.station === node.station);
  const readings = READINGS.filter(([, field]) => turbine.nodes.some((node) => node[field] !== null));
  const hasSigns = turbine.nodes.some((node) => node.last_heard);
  const rows = turbine.nodes.map((node) => [
    [`Blade ${node.blade}, ${node.station} `, isFaulty(node) && badge("fault", "Fault")],
    node.loss === null || isFaulty(node) ? "–" : [meter(1 - node.loss, "Received"), ` ${words.percent(1 - node.loss, 1)}`],
    words.number(node.pulses),
    node.reboots,
    ...readings.map(([, field, digits, unit]) => (node[field] === null ? "–" : `${node[field].toFixed(digits).replace("-", "−")}\u00a0${unit}`)),
    node.last_pulse ? words.moment(node.last_pulse) : "never",
    ...(hasSigns ? [node.last_heard ? words.moment(node.last_heard) : "–"] : []),
  ]);
  const dropped = Object.entries(turbine.dropped_frames).filter(([, frames]) => frames);
  const notes = [
    turbine.backlog > 0 && `${words.count(turbine.backlog, "event")} still to come from the gateway.`,
    ...turbine.resets_pending.map((blade) => `A reset of ${blade ? `blade ${blade}` : "the rotor"} waits for the gateway.`),
    ...turbine.swaps_pending.map(({ blade }) => `A node swap on blade ${blade} waits for the gateway.`),
    dropped.length > 0 && `Frames refused: ${dropped.map(([cause, frames]) => `${words.number(frames)} ${cause}`).join(", ")}.`,
  ];
  const button = (action, label) => html("button.plain", { type: "button", "data-action": action }, label);
  return html(
    "section.card.nodes",
    html("header", html("h2", "Nodes and radio links"), button("swap", "Swap a node"), button("relearn", "Reset a blade"), !turbine.online && button("retire", "Retire turbine")),
    table(["Node", "Received lately", "Pulses", "Reboots", ...readings.map(([name]) => name), "Last pulse", ...(hasSigns ? ["Last sign of life"] : [])], rows),
    notes.map((note) => note && html("p.muted", note)),
  );
}

function history(entries) {
  const item = ({ time, kind, action, by, detail, note }) =>
    html(
      "li",
      html("time", words.moment(time)),
      html(
        "div",
        html("b", kind ? `${words.KINDS[kind]}: ${action.replaceAll("_", " ")}` : words.capitalised(action)),
        by && ` by ${by}`,
        detail && html("span.muted", ` · ${detail}`),
        note && html("q", note),
      ),
    );
  return html(
    "section.card.history",
    html("header", html("h2", "History")),
    entries.length ? html("ol", { tabindex: 0 }, entries.map(item)) : html("p.muted", "Nothing has happened yet."),
  );
}
