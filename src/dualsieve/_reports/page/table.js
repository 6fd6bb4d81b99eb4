// The table: sorted and searched as a whole, and shown a page at a time.

function makeTable() {
  const PAGE = 100;
  const table = document.getElementById("choices");
  const [search, show, previous, next] = ["search", "show", "previous", "next"].map((id) => document.getElementById(id));
  const status = { title: "status", texts: STATE_NAMES, values: states, ordered: true };
  const columns = [...data.columns, status];
  const FILTERS = {
    all: () => true,
    plan: (record) => data.chosen[record] === "1",
    kept: (record) => states[record] < REMOVED,
    removed: (record) => states[record] >= REMOVED,
  };
  let order = firstOrder();
  let sortedBy = null;
  let descending = false;
  let page = 0;

  // The best solution in its own order, and then the others by regret.
  function firstOrder() {
    const keys = regret.slice();
    data.plan.forEach((flat, step) => (keys[recordOf(flat)] = step - data.plan.length));
    return orderBy(keys, 1);
  }

  function orderBy(keys, direction) {
    return Uint32Array.from(keys.keys()).sort((one, other) => direction * (keys[one] - keys[other]) || one - other);
  }

  function sortKeys(column) {
    if (!column.texts) return Float64Array.from(column.values, (value) => value ?? missingKey(column));
    if (column.ordered) return column.values;
    const compare = new Intl.Collator(undefined, { numeric: true }).compare;
    const ranks = [];
    const places = [...column.texts.keys()].sort((one, other) => compare(column.texts[one], column.texts[other]));
    places.forEach((place, rank) => (ranks[place] = rank));
    return column.values.map((place) => ranks[place]);
  }

  function missingKey({ name }) {
    if (name === "lowest_cost") return -Infinity;
    return ["cost", "weight", "forced", "banned"].includes(name) ? data.sign * Infinity : Infinity;
  }

  function sort() {
    order = orderBy(sortKeys(sortedBy), descending ? -1 : 1);
  }

  // Each word must be in one of a record's labels.
  function searchFilter() {
    const labelled = data.columns.filter((column) => column.texts);
    const words = search.value.toLowerCase().split(/[\s,]+/).filter(Boolean);
    const hits = words.map((word) => labelled.map(({ texts }) => texts.map((text) => text.toLowerCase().includes(word))));
    return (record) => hits.every((byColumn) => byColumn.some((found, at) => found[labelled[at].values[record]]));
  }

  function line(record) {
    const row = element("tr");
    row.dataset.state = CLASSES[states[record]];
    row.append(...columns.map((column) => element("td", cellText(column, record), column.texts ? "" : "number")));
    row.lastChild.className = row.dataset.state;
    for (const cell of row.cells) if (cell.textContent.length > 30) cell.title = cell.textContent;
    return row;
  }

  function render() {
    const matching = order.filter(FILTERS[show.value]).filter(searchFilter());
    page = Math.max(Math.min(page, Math.ceil(matching.length / PAGE) - 1), 0);
    const first = page * PAGE;
    const visible = [...matching.subarray(first, first + PAGE)];
    table.tBodies[0].replaceChildren(...visible.map(line));
    const range = `${countText(first + 1)} to ${countText(first + visible.length)} of ${countText(matching.length)}`;
    document.getElementById("shown").textContent = visible.length ? range : "Nothing matches";
    previous.disabled = page === 0;
    next.disabled = first + PAGE >= matching.length;
  }

  function turnTo(number) {
    page = number;
    render();
  }

  const headings = table.tHead.insertRow();
  for (const column of columns) {
    const heading = headings.appendChild(element("th", "", column.texts ? "" : "number"));
    heading.append(element("button", column.title));
    heading.addEventListener("click", () => {
      descending = sortedBy === column && !descending;
      sortedBy = column;
      for (const other of headings.cells) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
      sort();
      turnTo(0);
    });
  }
  search.addEventListener("input", () => turnTo(0));
  show.addEventListener("change", () => turnTo(0));
  previous.addEventListener("click", () => turnTo(page - 1));
  next.addEventListener("click", () => turnTo(page + 1));
  return () => {
    if (sortedBy === status) sort();
    render();
  };
}
