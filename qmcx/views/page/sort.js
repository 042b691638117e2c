
// A heading sorts its table: upwards, then downwards, then back as it was. Empty cells go last.
const nextOrder = { none: "ascending", ascending: "descending", descending: "none" };
const words = new Intl.Collator("en", { numeric: true });

function comparing(heading, order) {
  const isNumber = heading.classList.contains("number");
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const number = (row) => Number(text(row).replace(/[*!,×]/g, ""));
  return (a, b) => {
    if (text(a) === "" || text(b) === "") {
      return text(a) === text(b) ? 0 : text(a) === "" ? 1 : -1;
    }
    const difference = isNumber ? number(a) - number(b) : words.compare(text(a), text(b));
    return order === "ascending" ? difference : -difference;
  };
}

for (const table of document.querySelectorAll("table")) {
  const body = table.tBodies[0];
  const original = [...body.rows];
  const headings = [...table.tHead.rows[0].cells];
  for (const heading of headings) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const order = nextOrder[heading.getAttribute("aria-sort") ?? "none"];
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", order);
      const rows = order === "none" ? original : [...original].sort(comparing(heading, order));
      rows.forEach((row) => body.append(row));
    });
  }
}

// Nobody can unfold a section on paper.
addEventListener("beforeprint", () => {
  document.querySelectorAll("details").forEach((details) => (details.open = true));
});
