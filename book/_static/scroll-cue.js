// Marks each equation or table that is wider than the page, so that nobody takes a cut number for a whole one.
// A note above it says that it scrolls, book.css fades each edge that hides something, and Tab reaches it.
"use strict";
{
  const WIDE = "div.math, mjx-container[display], .pst-scrollable-table-container, .output, .output pre";
  const SLACK = 2; // pixels: widths are rounded
  const article = document.querySelector("article.bd-article");
  const marks = new Map(); // from each box that scrolls to its note, and the tabindex that it had

  function scrolls(box) {
    return box.scrollWidth > box.clientWidth + SLACK && /auto|scroll/.test(getComputedStyle(box).overflowX);
  }

  function showEdges(box) {
    const left = box.scrollLeft > SLACK;
    const right = box.scrollLeft + box.clientWidth < box.scrollWidth - SLACK;
    box.classList.toggle("more-left", left);
    box.classList.toggle("more-right", right);
    marks.get(box).note.textContent = `${left ? "← " : ""}Scroll for more${right ? " →" : ""}`;
  }

  function onScroll({ currentTarget }) {
    showEdges(currentTarget);
  }

  function keepArrows(event) {
    if (event.key.startsWith("Arrow")) event.stopPropagation(); // the theme can turn the page on them
  }

  function mark(box) {
    const note = document.createElement("div");
    note.className = "scroll-cue";
    note.setAttribute("aria-hidden", "true"); // a screen reader reads the whole box anyway
    (box.closest("div.math") ?? box).before(note); // an equation shares a row with its number
    marks.set(box, { note, tabIndex: box.tabIndex });
    box.tabIndex = 0;
    box.addEventListener("scroll", onScroll);
    box.addEventListener("keydown", keepArrows);
  }

  function unmark(box) {
    const { note, tabIndex } = marks.get(box);
    marks.delete(box);
    note.remove();
    box.tabIndex = tabIndex;
    box.classList.remove("more-left", "more-right");
    box.removeEventListener("scroll", onScroll);
    box.removeEventListener("keydown", keepArrows);
  }

  function update() {
    const wide = new Set([...article.querySelectorAll(WIDE)].filter(scrolls));
    for (const box of marks.keys()) if (!wide.has(box)) unmark(box);
    for (const box of wide) if (!marks.has(box)) mark(box);
    wide.forEach(showEdges);
  }

  if (article) {
    // A note changes the article's height, which must not happen inside the observer's own call.
    new ResizeObserver(() => requestAnimationFrame(update)).observe(article);
    addEventListener("load", async () => {
      await window.MathJax?.startup?.promise;
      await document.fonts.ready;
      update();
    });
  }
}
