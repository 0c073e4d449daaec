// Makes "Download notebook" save a file. From file://, a plain link shows the JSON and fetch() is forbidden,
// so the build writes each notebook as a script too (tools/downloads.py), and this saves it from a Blob.
"use strict";
{
  const BLOB_LIFE = 60_000; // milliseconds: the browser reads the Blob some time after the click

  function save(name, text) {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
    link.download = name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), BLOB_LIFE);
  }

  document.querySelector(".btn-download-notebook-button")?.addEventListener("click", (event) => {
    event.preventDefault();
    const { href } = event.currentTarget;
    const script = document.createElement("script");
    script.src = `${href}.js`;
    script.onload = () => {
      save(decodeURIComponent(href.split("/").at(-1)), script.notebook);
      script.remove();
    };
    script.onerror = () => location.assign(href);
    document.head.append(script);
  });
}
