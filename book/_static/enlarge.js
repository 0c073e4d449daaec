// A tap, a click, Enter or Space shows a figure at its full size, in a dialog that scrolls.
"use strict";
{
  const dialog = document.createElement("dialog");
  dialog.className = "enlarged";
  dialog.setAttribute("aria-label", "The figure at full size");
  dialog.innerHTML = `
    <form method="dialog"><button>Close</button></form>
    <div class="enlarged-view" tabindex="0" role="group" aria-label="The figure" autofocus></div>`;
  const view = dialog.querySelector(".enlarged-view");
  dialog.addEventListener("click", () => dialog.close());
  dialog.addEventListener("keydown", (event) => event.stopPropagation()); // the theme has shortcuts
  document.body.append(dialog);

  /** The point that is so far across and down the figure comes to the middle of the screen. */
  async function enlarge(figure, across, down) {
    const full = Object.assign(new Image(), { src: figure.currentSrc, alt: figure.alt });
    await full.decode();
    view.replaceChildren(full);
    figure.focus({ preventScroll: true }); // closing gives the focus back to it
    dialog.showModal();
    view.scrollTo(across * full.width - view.clientWidth / 2, down * full.height - view.clientHeight / 2);
  }

  for (const figure of document.querySelectorAll("article.bd-article img:not(a img)")) {
    figure.classList.add("enlargeable");
    figure.tabIndex = 0;
    figure.setAttribute("role", "button");
    figure.setAttribute("aria-haspopup", "dialog");
    figure.addEventListener("click", ({ offsetX, offsetY }) => {
      enlarge(figure, offsetX / figure.width, offsetY / figure.height);
    });
    figure.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      enlarge(figure, 0, 0);
    });
  }
}
