// How numbers, times and alarms are put into words. All times are UTC, as in the alarms themselves.

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const Z_95 = 1.96;

export const KINDS = {
  damage: "Damage",
  undetermined: "Undetermined",
  ice: "Ice",
  sensor: "Sensor fault",
  gateway: "Gateway fault",
  offline: "Gateway offline",
};

export const capitalised = (text) => text[0].toUpperCase() + text.slice(1).replaceAll("_", " ");
// Not toLocaleString, whose first call takes tens of milliseconds.
export const number = (value) => String(value).replace(/\B(?=(\d{3})+$)/g, ",");
export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

export function percent(fraction, digits) {
  const size = Math.abs(fraction);
  digits ??= size < 0.01 ? 2 : size < 1 ? 1 : 0;
  return `${(100 * fraction).toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−")}\u00a0%`;
}

export const signed = (fraction, digits) => (fraction > 0 ? "+" : "") + percent(fraction, digits);
export const metres = (value) => `${value.toFixed(1)}\u00a0m`;

export function date(time) {
  const day = new Date(time);
  return `${day.getUTCDate()}\u00a0${MONTHS[day.getUTCMonth()]}\u00a0${day.getUTCFullYear()}`;
}

export const clock = (time) => new Date(time).toISOString().slice(11, 19);
export const moment = (time) => `${date(time)} ${clock(time).slice(0, 5)}`;

export function duration(milliseconds) {
  const minutes = Math.floor(milliseconds / 60000);
  if (minutes < 1) return "under a minute";
  if (minutes < 120) return count(minutes, "minute");
  return minutes < 2880 ? count(Math.floor(minutes / 60), "hour") : count(Math.floor(minutes / 1440), "day");
}

export const ago = (time, now) => `${duration(new Date(now) - new Date(time))} ago`;

// A frequency belongs to the whole blade, so it places no damage at the station that measured it.
export const isAtStation = (alarm) => Boolean(alarm.station) && (!isAboutDamage(alarm) || String(alarm.witnesses) !== "frequency");

export function title(alarm) {
  if (alarm.kind === "ice") return "Ice on the rotor";
  const blade = alarm.blade ? ` on blade ${alarm.blade}` : "";
  return KINDS[alarm.kind] + blade + (isAtStation(alarm) ? ` at ${alarm.station}` : "");
}

export function state(alarm) {
  if (alarm.reset_pending) return "Reset waiting for the gateway";
  return alarm.shelved_until ? `Shelved until ${moment(alarm.shelved_until)}` : capitalised(alarm.state);
}

export const wantsOperator = (alarm) => ["unacknowledged", "returned_to_normal"].includes(alarm.state);
export const isAboutDamage = (alarm) => ["damage", "undetermined"].includes(alarm.kind);
export const isMonitorFault = (alarm) => !isAboutDamage(alarm) && alarm.kind !== "ice";

export const WITNESSES = {
  harvest: { size: "change", interval: "change_interval" },
  frequency: { size: "frequency_change", interval: "frequency_change_interval" },
};

// A gateway that names no witness has only harvest.
export const witnessesOf = (alarm) => (alarm.witnesses.length || alarm.change === null ? alarm.witnesses : ["harvest"]);

// One for each witness that shows the alarm, such as "frequency −0.45 %".
export const sizes = (alarm) =>
  witnessesOf(alarm)
    .filter((witness) => alarm[WITNESSES[witness].size] !== null)
    .map((witness) => `${witness} ${signed(alarm[WITNESSES[witness].size])}`);

export function growth({ trend_per_month: slope, trend_sd_per_month: sd }) {
  if (slope === null || sd === null) return "Trend not known yet";
  return Math.abs(slope) > Z_95 * sd ? `${signed(slope)} ± ${percent(Z_95 * sd)} a month` : "No clear trend";
}

// Each of the next two gives a figure, and the doubt that goes with it.
export function trend({ trend_per_month: slope, trend_sd_per_month: sd }) {
  if (slope === null || sd === null) return ["Not known yet", "needs more days of data"];
  const doubt = `± ${percent(Z_95 * sd)}`;
  return [signed(slope), Math.abs(slope) > Z_95 * sd ? doubt : `${doubt}, may be steady`];
}

export function outlook({ expected, earliest, latest }) {
  if (latest) return [`About ${date(expected)}`, `${date(earliest)} to ${date(latest)}`];
  if (earliest) return [`Not before ${date(earliest)}`, expected ? `perhaps ${date(expected)}, or never` : "perhaps never"];
  return ["Not in sight", "not within ten years"];
}
