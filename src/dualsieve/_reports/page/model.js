// The records, and the state of each at a gap. In the data an infinity is null, and a mask is a text of 0 and 1.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const size = data.flat.length;
const [MANDATORY, CHOSEN, KEPT, OPEN, REMOVED, FORBIDDEN] = [0, 1, 2, 3, 4, 5];
const CLASSES = ["mandatory", "chosen", "kept", "open", "removed", "forbidden"];
const STATE_NAMES = data.isProject
  ? ["always critical", "critical", "within this slip", "perhaps within it", "can slip more", "not allowed"]
  : ["in the plan, and needed", "in the plan", "possible instead", "perhaps possible", "ruled out", "not allowed"];

const withInfinities = (values) => Float64Array.from(values, (value) => value ?? Infinity);
const regret = withInfinities(data.columns.find((column) => column.name === "regret").values);
const loss = withInfinities(data.loss);
const sortedRegrets = regret.filter(Number.isFinite).sort();
const askedGap = data.asked ? (data.asked.gap ?? Infinity) : null;
const states = new Uint8Array(size);

// Where totals are only bounds, the filtering that was asked for knows more than they do.
function stateAt(record, gap) {
  if (data.forbidden[record] === "1") return FORBIDDEN;
  const limit = gap + data.slack;
  let stays = regret[record] <= limit && regret[record] < Infinity;
  let needed = loss[record] > limit || loss[record] === Infinity;
  let sure = data.proven[record] === "1";
  if (data.asked) {
    const kept = data.asked.keep[record] === "1";
    if (gap <= askedGap && !kept) stays = false;
    if (gap <= askedGap && data.asked.mandatory[record] === "1") needed = true;
    if (gap >= askedGap && kept && data.asked.complete) {
      stays = true;
      sure = true;
    }
  }
  if (!stays) return REMOVED;
  if (data.chosen[record] === "1") return needed ? MANDATORY : CHOSEN;
  return sure ? KEPT : OPEN;
}

// Returns how many records are in each state.
function updateStates(gap) {
  const counts = CLASSES.map(() => 0);
  for (let record = 0; record < size; record++) {
    states[record] = stateAt(record, gap);
    counts[states[record]]++;
  }
  return counts;
}

function numberText(value) {
  if (value === null || !Number.isFinite(value)) return "\u2013";
  return String(Number(Math.abs(value) < 1e9 ? value.toPrecision(12) : value.toFixed(3)));
}

function boundMark(name, record) {
  const noBetter = data.sign > 0 ? "\u2265 " : "\u2264 ";
  if (name === "banned") return data.bannedProven[record] === "1" ? "" : noBetter;
  if (data.proven[record] === "1") return "";
  return { forced: noBetter, regret: "\u2265 " }[name] ?? "";
}

function cellText(column, record) {
  const value = column.values[record];
  return column.texts ? column.texts[value] : boundMark(column.name, record) + numberText(value);
}

function describe(record) {
  return data.columns.map((column) => `${column.title}: ${cellText(column, record)}`).join("\n");
}

function element(tag, text = "", className = "") {
  const made = document.createElement(tag);
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

function countText(count) {
  return count.toLocaleString("en");
}
