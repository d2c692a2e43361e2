// What works without the genes' data: copying the methods, and opening a contrast's list.

document.getElementById("copy").addEventListener("click", async ({ target }) => {
  const text = document.getElementById("methods-text");
  getSelection().selectAllChildren(text);
  try {
    await navigator.clipboard.writeText(text.textContent);
    target.textContent = "Copied";
  } catch {
    target.textContent = "Selected: now press Ctrl-C";
  }
});

for (const link of document.querySelectorAll("a.contrast")) {
  link.addEventListener("click", event => {
    event.preventDefault(); // the fragment holds the table's filters
    const list = document.getElementById(link.hash.slice(1));
    list.open = true;
    list.scrollIntoView();
  });
}
