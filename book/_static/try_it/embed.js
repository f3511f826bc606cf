// For the chapter: fit the frame to the page in it, and tell that page the site's theme.
"use strict";

{
  const frame = () => document.querySelector("iframe.live");
  const sendTheme = () =>
    frame()?.contentWindow.postMessage({ theme: document.documentElement.dataset.theme }, "*");

  addEventListener("message", (event) => {
    if (event.source !== frame()?.contentWindow) return;
    frame().style.height = `${Number(event.data.height)}px`;
    sendTheme();
  });
  new MutationObserver(sendTheme).observe(document.documentElement, {
    attributeFilter: ["data-theme"],
  });
}
