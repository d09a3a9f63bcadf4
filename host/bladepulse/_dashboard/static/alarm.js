// One open alarm: what it is, how fast it grows, where it lies, and what can be done about it.

import { html } from "./dom.js";
import { bladeMap } from "./drawings.js";
import { badge, stateTag } from "./marks.js";
import * as words from "./words.js";

const BASELINE_LOST = "The gateway no longer knows this blade as it was when sound. The size is the last known one, plus what it has grown since.";

export const fact = (name, [value, detail]) => html("div", html("dt", name), html("dd", value), html("dd.doubt", detail));

export function alarmCard(alarm, advice) {
  const condition = words.isMonitorFault(alarm) ? "fault" : alarm.level;
  const button = (action, label, kind = "") =>
    html(`button${kind}`, { type: "button", "data-action": action, "data-alarm": alarm.id }, label);
  const acknowledge = alarm.state === "shelved" ? "Unshelve" : "Acknowledge";
  return html(
    `article.card.alarm.${alarm.cleared ? "learning" : condition}`,
    html("header", badge(condition, words.capitalised(alarm.level)), html("h2", words.title(alarm)), stateTag(alarm)),
    html("p", finding(alarm)),
    alarm.kind === "damage" && figures(alarm),
    alarm.baseline_lost && html("p.caveat", html("b", "Baseline lost. "), BASELINE_LOST),
    alarm.along_span.length > 1 && html("p.muted", `Along the span: ${alarm.along_span.map(atStation).join(", ")}.`),
    alarm.location && located(alarm.location),
    html("p.advice", advice),
    html(
      "footer.buttons",
      alarm.state !== "acknowledged" && button("ack", acknowledge, words.wantsOperator(alarm) ? ".primary" : ""),
      !alarm.cleared && button("shelve", "Shelve"),
      !alarm.cleared && alarm.station && alarm.kind !== "ice" && !alarm.reset_pending && button("reset", "Reset"),
      !alarm.cleared && words.isAboutDamage(alarm) && button("attach", "Attach hammer test", ".plain"),
      html("small", `Raised ${words.moment(alarm.raised)} · `, html("code", alarm.id)),
    ),
  );
}

// What follows a semicolon in a reason is advice, which reads best after the date.
function finding({ kind, reason, onset, message }) {
  if (kind !== "damage") return message;
  const [seen, ...rest] = reason.split("; ");
  return `${[`This blade ${seen}, since about ${words.date(onset)}`, ...rest].join("; ")}.`;
}

const atStation = ({ station, change }) => `${station} ${words.signed(change)}`;

function figures(alarm) {
  const ahead = alarm.next_level;
  const witnesses = words.witnessesOf(alarm);
  const size = ([witness, { size, interval }]) => {
    const range = alarm[interval]?.map((bound) => words.signed(bound)).join(" to ");
    const role = witnesses.includes(witness) ? "" : ", inconclusive";
    return alarm[size] !== null && fact(`Change of ${witness}${role}`, [words.signed(alarm[size]), range]);
  };
  return html(
    "dl.facts",
    { title: "Ranges are 95 % intervals" },
    Object.entries(words.WITNESSES).map(size),
    witnesses.includes("harvest") && fact("Trend a month", words.trend(alarm)),
    ahead && fact(`${words.capitalised(ahead.level)}, at ${+(100 * ahead.change).toFixed(2)} %`, words.outlook(ahead)),
  );
}

function located(location) {
  return html(
    "section.location",
    html("h3", "Hammer test", html("small", ` attached by ${location.by}, ${words.moment(location.attached)}`)),
    location.damage.length > 0 && bladeMap(location),
    location.damage.length ? location.damage.map(place) : html("p", location.summary || "It found no damage."),
  );
}

function place({ span_m: span, interval_m: [from, to], stiffness_loss: loss, crack_depth: depth, extent_m: extent, rivals }) {
  const details = [
    depth !== null && `a crack ${words.percent(depth, 0)} deep`,
    loss !== null && `${words.percent(loss, 0)} of stiffness lost${extent ? ` over ${words.metres(extent)}` : ""}`,
    rivals.length > 0 && `${rivals.map((rival) => words.metres(rival.span_m)).join(" or ")} would fit too`,
  ];
  const [first, last] = [Math.floor(10 * from + 1e-6) / 10, Math.ceil(10 * to - 1e-6) / 10]; // outwards
  const range = ` (${first.toFixed(1)} to ${words.metres(last)})`;
  return html("p", html("b", `${words.metres(span)} from the root`), [range, ...details].filter(Boolean).join("; "), ".");
}
