// A station's charts. For each witness: the blades against their peers, and evidence against the threshold.

import { chart } from "./chart.js";
import { html } from "./dom.js";
import { testimony } from "./testimony.js";
import * as words from "./words.js";

const SMOOTHED_MS = 7 * 86400000;
const SPANS = [[90, "3 months"], [365, "1 year"], [36500, "All"]];

// An axis spans at least ±`least`, so that a healthy rotor's noise looks as small as it is.
const SERIES = {
  harvest: { excess: "excess", evidence: "evidence", least: 0.01, hint: "A damaged blade rises." },
  frequency: { excess: "frequency_excess", evidence: "frequency_evidence", least: 0.002, hint: "A damaged blade falls." },
};

export function trends({ days, stations, station, span, turbine, width, pointer }) {
  const alarm = turbine.alarms.find((candidate) => candidate.blade && !candidate.cleared);
  const event = (field, label) => (alarm ? [{ time: Date.parse(alarm[field]), label }] : []);
  const series = (values) => days.map((day) => ({ time: Date.parse(day.time), values: values(day) }));
  const figure = (name, hint, options) =>
    html(
      "figure",
      html("figcaption", html("h3", name), html("small", hint)),
      days.length > 1 ? chart({ name, width, pointer, ...options }) : html("p.empty", "The chart starts after a few days of operation."),
    );
  const witnesses = Object.entries(SERIES).map(([witness, { excess, evidence, least, hint }]) => {
    const daily = series((day) => day[excess]);
    const means = weekMeans(daily);
    const weighed = series((day) => day[evidence].map((value) => (value !== null && day.threshold > 0 ? Math.max(value / day.threshold, 0) : null)));
    const isDrawn = witness === "harvest" || known(daily).length > 0;
    return {
      sentence: html("p", html("b", `${words.capitalised(witness)} `), testimony(witness, means, turbine, station)),
      compared: isDrawn && figure(`${words.capitalised(witness)} against the other two`, `Each day, and the mean of the last seven. ${hint}`, {
        points: means,
        dots: daily,
        axis: linearAxis(means, least),
        events: event("onset", "Onset"),
      }),
      weighed: isDrawn && figure(`Evidence of damage from ${witness}`, "In multiples of the threshold, on a compressed scale. Held from an alarm on.", {
        points: weighed,
        axis: compressedAxis(weighed),
        threshold: 1,
        events: alarm?.kind === "damage" ? event("raised", "Raised") : [],
      }),
    };
  });
  const all = (part) => witnesses.map((witness) => witness[part]);
  return html(
    "section.card.trends",
    html(
      "header",
      html("h2", "Blades compared"),
      stations.length > 1 && choice("station", stations.map((name) => [name, name]), station),
      choice("span", SPANS, span),
    ),
    html("div.figures", all("sentence"), all("compared"), all("weighed")),
  );
}

function choice(setting, options, chosen) {
  const button = ([value, label]) =>
    html("button", { type: "button", [`data-${setting}`]: value, "aria-pressed": String(value === chosen) }, label);
  return html("div.choice", { role: "group", "aria-label": words.capitalised(setting) }, options.map(button));
}

function weekMeans(points) {
  let start = 0;
  return points.map(({ time, values }, end) => {
    while (points[start].time <= time - SMOOTHED_MS) start++;
    const week = points.slice(start, end + 1);
    const mean = (blade) => {
      const known = week.map((point) => point.values[blade]).filter((value) => value !== null);
      return known.reduce((sum, value) => sum + value) / known.length;
    };
    return { time, values: values.map((value, blade) => (value === null ? null : mean(blade))) };
  });
}

const known = (points) => points.flatMap(({ values }) => values).filter((value) => value !== null);

function linearAxis(points, reach) {
  const [least, most] = [Math.min(-reach, ...known(points)), Math.max(reach, ...known(points))];
  const decade = 10 ** Math.floor(Math.log10((most - least) / 5));
  const step = decade * [1, 2, 5, 10].find((size) => size * decade >= (most - least) / 5);
  const [low, high] = [Math.floor(least / step), Math.ceil(most / step)];
  const values = Array.from({ length: high - low + 1 }, (_, index) => (low + index) * step);
  return {
    place: (value) => (value / step - low) / (high - low),
    ticks: values.map((value) => [value, words.signed(value, step < 0.001 ? 2 : step < 0.01 ? 1 : 0)]),
    format: words.signed,
  };
}

// Linear below the threshold and logarithmic above it, where evidence soon grows a hundredfold.
function compressedAxis(points) {
  const most = Math.max(1.5, ...known(points));
  const place = (value) => Math.asinh(2 * value) / Math.asinh(2 * most);
  const steps = most < 4 ? [0, 0.5, 1, 2, 3] : most < 60 ? [0, 1, 3, 10, 30] : [0, 1, 10, 100, 1000];
  return {
    place,
    ticks: steps.filter((value) => value <= most).map((value) => [value, `${value}×`]),
    format: (value) => `${value.toFixed(value < 10 ? 1 : 0)}×`,
  };
}
