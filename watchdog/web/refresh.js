// A plain reload would replace the page with the browser's error when the agent dies.
const REFRESH_MS = 5000;
let heardAt = Date.now();

async function refresh() {
  try {
    const reply = await fetch(location.pathname + location.search, {signal: AbortSignal.timeout(REFRESH_MS)});
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    if (!reply.ok || !page.getElementById("status")) throw new Error("not the status page");
    // Someone who is copying the silence command keeps their selection.
    const command = document.getElementById("silence");
    const wasSelected = command && getSelection().containsNode(command, true);
    document.getElementById("status").replaceWith(page.getElementById("status"));
    if (wasSelected) getSelection().selectAllChildren(document.getElementById("silence"));
    document.title = page.title;
    document.body.classList.remove("offline");
    heardAt = Date.now();
  } catch {
    document.getElementById("silent-for").textContent = Math.round((Date.now() - heardAt) / 1000);
    document.title = "No answer · Oracle Watchdog";
    document.body.classList.add("offline");
  }
  setTimeout(refresh, REFRESH_MS);
}

setTimeout(refresh, REFRESH_MS);
