// The fleet: a headline, a count of each condition, and the turbines, worst first.

import { path } from "./api.js";
import { html } from "./dom.js";
import { CONDITIONS, badge, icon, look, meter, stateTag, turbineBadge } from "./marks.js";
import * as words from "./words.js";

export function overview({ total, counts, unacknowledged }, chosen) {
  const damaged = counts.critical + counts.warning + counts.advisory;
  let headline = total ? "No blade alarms" : "No gateway has reported yet";
  if (damaged) headline = `${words.count(damaged, "turbine")} with a blade alarm`;
  const facts = [
    words.count(total, "turbine"),
    `${words.count(unacknowledged, "alarm")} to acknowledge`,
    counts.fault > 0 && `${words.number(counts.fault)} not fully monitored`,
  ];
  return [
    html("h1", headline),
    html("p.muted", total ? facts.filter(Boolean).join(" · ") : "A turbine appears here when its gateway connects."),
    html("div.tiles", Object.keys(CONDITIONS).map((name) => tile(name, counts[name], name === chosen))),
  ];
}

function tile(condition, count, pressed) {
  const { label } = look(condition);
  return html(
    `button.tile.${condition}${count ? "" : ".none"}`,
    { type: "button", "data-condition": condition, "aria-pressed": String(pressed), title: label },
    html("strong", words.number(count)),
    icon(condition),
    html("span", label),
  );
}

// One outage or one frost raises an alarm on every turbine of a site. Alarms about damage are never acknowledged in bulk.
export const flood = (turbines) =>
  turbines.flatMap(({ alarms }) => alarms).filter((alarm) => words.wantsOperator(alarm) && !words.isAboutDamage(alarm));

export function floodName(alarms) {
  const faults = alarms.filter(words.isMonitorFault).length;
  const parts = [faults > 0 && words.count(faults, "monitor fault"), alarms.length > faults && words.count(alarms.length - faults, "ice alarm")];
  return parts.filter(Boolean).join(" and ");
}

export function turbineList({ turbines, matching }, now, current, filtered) {
  if (!matching) return filtered && html("p.card.empty", "No turbine matches.");
  const columns = ["Turbine", "Condition", "Finding", "Outlook", "Monitoring"];
  const faults = flood(turbines);
  return html(
    "div.card.list",
    faults.length > 1 && html("button.plain.more.flood", { type: "button", "data-action": "flood" }, `Acknowledge the ${floodName(faults)} below`),
    html("div.row.head", { "aria-hidden": "true" }, columns.map((name) => html("span", name))),
    turbines.map((turbine) => row(turbine, now, current)),
    matching > turbines.length &&
      html("button.plain.more", { type: "button", "data-action": "more" }, `Show more of ${words.number(matching)}`),
  );
}

function row(turbine, now, current) {
  const address = path(turbine.site, turbine.turbine);
  const worst = turbine.alarms[0];
  const isIced = turbine.alarms.some(({ kind }) => kind === "ice");
  return html(
    `a.row.${turbine.condition}${turbine.online ? "" : ".stale"}${isIced ? ".iced" : ""}`,
    { href: `#/${address}`, "aria-current": address === current && "page" },
    html("span.name", html("strong", turbine.turbine), html("small", turbine.site)),
    html("span.condition", turbineBadge(turbine)),
    html("span.finding", worst ? finding(worst, turbine.alarms) : quiet(turbine)),
    html("span.outlook", worst && outlook(worst)),
    html("span.monitoring", monitoring(turbine, now)),
  );
}

function finding(alarm, all) {
  const size = words.isMonitorFault(alarm) ? "" : `${words.sizes(alarm).join(", ")} `;
  const others = all.length > 1 ? ` · ${words.count(all.length - 1, "more alarm")}` : "";
  return [
    html("span", html("span.what", words.title(alarm)), " ", stateTag(alarm)),
    html("small", `${size}since ${words.date(alarm.onset)}${others}`),
  ];
}

function quiet({ condition, unjudged, learning_progress: progress, learning_days_left: left }) {
  if (condition !== "learning") return html("span.muted", unjudged ?? "No alarms");
  return [meter(progress, "Learning"), html("small", `${words.count(Math.ceil(left), "day")} of operation to go`)];
}

function outlook(alarm) {
  if (alarm.kind !== "damage" || alarm.cleared) return null;
  const ahead = alarm.next_level;
  const growth = words.witnessesOf(alarm).includes("harvest") && words.growth(alarm);
  if (!ahead) return [alarm.level === "critical" && html("span.what", "Inspect now"), html("small", growth)];
  const when = words.outlook(ahead)[0];
  return [html("span", `${words.capitalised(ahead.level)} ${when[0].toLowerCase()}${when.slice(1)}`), html("small", growth)];
}

function monitoring({ online, heard, unjudged, alarms, detectable_change: least, worst_loss: loss }, now) {
  if (!online) {
    return [html("span", html("span.tag.old", "Stale")), html("small", heard ? `last heard ${words.ago(heard, now)}` : "offline")];
  }
  const fault = alarms.find((alarm) => !alarm.cleared && words.isMonitorFault(alarm));
  if (fault) return [badge("fault", words.KINDS[fault.kind]), html("small", fault.blade && `blade ${fault.blade} at ${fault.station}`)];
  if (unjudged) return badge("fault", "Not judged");
  return [
    html("span", least === null ? "Online" : `Detects from ${words.percent(least)}`),
    loss !== null && html("small", `radio loss up to ${words.percent(loss, 0)}`),
  ];
}
