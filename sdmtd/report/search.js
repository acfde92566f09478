const query = document.getElementById("query");
const proposedOnly = document.getElementById("proposed-only");
const rows = [...document.querySelectorAll("#rules tbody tr")];
const folded = (text) => text.normalize("NFC").toLowerCase();
const texts = rows.map((row) => folded(`${row.cells[1].textContent} ${row.cells[2].textContent}`));

function filter() {
  const words = folded(query.value).split(/\s+/).filter(Boolean);
  rows.forEach((row, number) => {
    const text = texts[number];
    const fits = words.every((word) => text.includes(word) || (/[^\0-\u0dff]/.test(word) && text.replaceAll(" ", "").includes(word)));
    row.hidden = !fits || (proposedOnly.checked && row.className !== "proposed");
  });
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("shown").textContent = `${shown} of ${rows.length} shown`;
}

query.addEventListener("input", filter);
proposedOnly.addEventListener("change", filter);
filter();
